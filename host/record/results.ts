// What results.json holds. docs/results.md explains each field.
import type { DriverCheckResult } from './driver-check.js';
import type { ExpectationResult } from './expectation.js';

export const FORMAT = 1;

/** From the worst to the best. */
export const VERDICTS = ['error', 'fail', 'inconclusive', 'pass'] as const;
/** `error` is a failure of the bench, and `inconclusive` means that the data do not allow a verdict. */
export type Verdict = (typeof VERDICTS)[number];

export function worstVerdict(verdicts: readonly Verdict[]): Verdict {
  return VERDICTS.find((verdict) => verdicts.includes(verdict)) ?? 'pass';
}

/** A reason for a verdict, or, with the verdict `pass`, something that the reader should know. */
export interface Finding {
  kind: string;
  verdict: Verdict;
  text: string;
  /** The node whose firmware is at fault, and a word for the likely defect. */
  node?: string;
  defect?: string;
  moment?: Moment;
}

/** The first instance that broke a rule. Times are on the injector's clock. */
export interface Moment {
  timeUs: number;
  id: number;
  extended: boolean;
  releaseUs: number;
  /** When its frame started, or the next one of its message if it never came. The second is on the clock of frames.log. */
  frame?: { startUs: number; monitorStartUs: number };
  /** The lower priority that went first. */
  overtakenBy?: { id: number; extended: boolean };
}

/** What the trace check covered in one case. */
export interface TraceResult {
  instances: number;
  /** The least lateness that would have shown on an idle bus. Null if no start could be timed. */
  visibleLatenessUs: number | null;
  /** What kept it from checking more. */
  limits: string[];
}

/** Counts by the name of the receiving node. */
export type ByNode = Record<string, number>;

/** One message's counts, response times and bound in one case. */
export interface MessageResult {
  id: number;
  extended: boolean;
  name?: string;
  node: string;
  /** The identifier in frames.log, where the policy gives the message another. */
  wireId?: string;
  periodUs: number;
  released: number;
  sent: number;
  retransmissions: number;
  /** Given up after errors: by the `wcter` budget, or in single-shot mode. */
  dropped: number;
  /** Lost in a crash of the sender. */
  wiped: number;
  /** Still in the queue when the drain ended. */
  waiting: number;
  missed: number;
  measuredUs: number | null;
  /** The shortest response of an instance that was sent. */
  fastestUs?: number | null;
  /** When the instance with the longest response was released. */
  worstReleaseUs: number | null;
  boundUs: number | null;
  boundReason?: string;
  deadlineUs: number;
  received: ByNode;
  duplicates: ByNode;
  lost: ByNode;
  /** The receptions that are not `high`. */
  criticality: Record<string, 'low' | 'none'>;
  histogram: { fromUs: number; count: number }[];
  /** Under atomic broadcast: the longest time from a release to a delivery. The counts by node are of deliveries. */
  delivery?: { protocol: string; measuredUs: number | null; boundUs: number | null };
}

/** One node's error counters and errors in one case. */
export interface NodeResult {
  name: string;
  tec: number;
  rec: number;
  state: 'active' | 'passive' | 'bus-off' | 'crashed';
  maxTec: number;
  maxRec: number;
  busOffs: number;
  crashes: number;
  errors: { bit: number; stuff: number; crc: number; form: number; ack: number; overload: number };
  /** Frames that passed the CRC with a wrong payload. */
  corrupt: number;
  /** Errors that the node's gate kept off the bus. */
  gated: number;
  /** Lost `high` receptions that the gate took for another message. */
  aliases: number;
  /** Against the injector's clock. */
  driftPpm: number;
}

/** One message of a third-party device, as the monitor saw it. */
export interface DeviceResult {
  device: string;
  id: number;
  extended: boolean;
  declared: { periodUs: number; jitterUs: number; tolerance: number };
  frames: number;
  /** Null with too few frames. */
  periodUs: number | null;
  /** Beyond what the tolerance of the period explains. */
  jitterUs: number | null;
  absences: number;
  longestSilenceUs: number;
}

export interface CaseParams {
  policy: string;
  [swept: string]: string | number;
}

/** One case of a run: what its result.json holds. */
export interface CaseResult {
  /** Also the name of the case's folder. */
  name: string;
  params: CaseParams;
  verdict: Verdict;
  findings: Finding[];
  /** Frames that their senders saw succeed. */
  frames: number;
  faults: number;
  metrics: Record<string, number>;
  messages: MessageResult[];
  nodes: NodeResult[];
  /** Absent if the case has no totals, and under a protocol with a bench of its own. */
  trace?: TraceResult;
  /** Present if a master's schedule, and not arbitration, decided when frames went. */
  timeTriggered?: true;
  /** Present if the bench file declares third-party devices. */
  devices?: DeviceResult[];
  /** Present if the campaign expects something, or protects a device's message. */
  expectations?: ExpectationResult[];
  /** Present if requests had to be sent again: how many, by the board's label. */
  retries?: Record<string, number>;
}

export interface LeftOutResult {
  id: number;
  extended: boolean;
  name?: string;
  reason: string;
}

/** A whole run: what results.json holds. */
export interface RunResults {
  format: typeof FORMAT;
  name: string;
  verdict: Verdict;
  /** `unknown` if the boards did not answer. */
  bench: { kind: 'simulated' | 'physical' | 'unknown' };
  seed: number;
  bitrate: number;
  /** Present if the run had CAN FD messages. */
  dataBitrate?: number;
  durationUs: number;
  /** The load with the most stuff bits and no fault, as a fraction. */
  utilization: number;
  /** About the run as a whole. */
  findings: Finding[];
  /** Absent if the driver check did not run. */
  driverCheck?: DriverCheckResult;
  leftOut: LeftOutResult[];
  cases: CaseResult[];
}

/** A line of faults.jsonl. */
export interface InjectedFault {
  timeUs: number;
  /** The index in the campaign's `faults`. */
  fault: number;
  node: string;
  level: string;
  lengthBits: number;
  /** The frame that was hit, by the message set's id; null on an idle bus or if no known identifier came through. */
  id: number | null;
  extended?: boolean;
  wireBit?: number;
  field?: string;
  bit?: number;
  /** It pulled the line itself dominant. */
  drive?: true;
  /** The rest bus altered so many frames of the message, from the release at `timeUs` on. No bit was disturbed. */
  restBus?: { effect: string; frames: number; byUs?: number; size?: number; step?: number };
}

/** A line of deliveries.jsonl. The time is on the node's clock, and `data` is in hex. */
export interface DeliveryLine {
  timeUs: number;
  node: string;
  id: number;
  extended: boolean;
  data: string;
}

/** A line of states.jsonl. */
export interface StateChange {
  timeUs: number;
  node: string;
  state: NodeResult['state'];
  tec: number;
  rec: number;
}

/** The message with the times that its deadline applies to, which under atomic broadcast are those of delivery. */
export function asJudged(message: MessageResult): MessageResult {
  const { delivery } = message;
  return delivery ? { ...message, measuredUs: delivery.measuredUs, boundUs: delivery.boundUs } : message;
}

export interface Loss {
  node: string;
  level: 'high' | 'low' | 'none';
  count: number;
}

export function lostReceptions({ lost, criticality }: MessageResult): Loss[] {
  return Object.entries(lost)
    .filter(([, count]) => count > 0)
    .map(([node, count]) => ({ node, count, level: Object.hasOwn(criticality, node) ? criticality[node]! : 'high' }));
}
