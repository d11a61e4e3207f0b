// Checks the nodes' delivery logs against the properties of an atomic broadcast. It knows nothing of the protocols.
import { NEVER_BROADCAST, releaseUs, type Delivery, type History, type NodeHistory } from './history.js';

const PROPERTIES = ['integrity', 'validity', 'agreement', 'at-most-once', 'total-order', 'delivery-time'] as const;
export type Property = (typeof PROPERTIES)[number];

export interface Step {
  /** Absent for a delivery that never happened. */
  timeUs?: number;
  text: string;
}

/** All the violations of one property by one stream. */
export interface Violation {
  property: Property;
  stream: number;
  count: number;
  /** The steps of one violation as an example: of all of them, the one that spans the least time. */
  trace: Step[];
  spanUs: number;
}

/** The lists are by node. */
export interface StreamCheck {
  delivered: number[];
  duplicates: number[];
  /** Instances that the node should have delivered and did not. */
  lost: number[];
  /** For each instance, the time from its release to its last delivery, or NaN. */
  latenciesUs: Float64Array;
}

export interface Check {
  streams: StreamCheck[];
  violations: Violation[];
}

export function checkHistory(history: History): Check {
  return new Checker(history).check();
}

class Checker {
  private readonly violations = new Map<string, Violation>();
  private readonly results: StreamCheck[];
  /** By node, stream and instance: where its first delivery stands in the log, or -1. */
  private readonly places: Int32Array[][];

  constructor(private readonly history: History) {
    const { nodes, streams } = history;
    const zeros = (): number[] => nodes.map(() => 0);
    this.places = nodes.map(() => streams.map(({ released }) => new Int32Array(released).fill(-1)));
    this.results = streams.map(({ released }) => ({
      delivered: zeros(),
      duplicates: zeros(),
      lost: zeros(),
      latenciesUs: new Float64Array(released).fill(NaN),
    }));
  }

  check(): Check {
    const { nodes, streams } = this.history;
    nodes.forEach(({ log }, node) => log.forEach((delivery, place) => this.checkDelivery(node, delivery, place)));
    streams.forEach(({ released }, stream) => {
      for (let instance = 0; instance < released; instance++) this.checkValidityAndAgreement(stream, instance);
    });
    for (let a = 0; a < nodes.length; a++) for (let b = a + 1; b < nodes.length; b++) this.checkOrder(a, b);
    const rank = ({ property }: Violation): number => PROPERTIES.indexOf(property);
    const violations = [...this.violations.values()].sort((a, b) => rank(a) - rank(b) || a.stream - b.stream);
    return { streams: this.results, violations };
  }

  private checkDelivery(node: number, delivery: Delivery, place: number): void {
    const { stream, instance, timeUs } = delivery;
    if (instance === NEVER_BROADCAST) return this.report('integrity', stream, [this.delivers(node, delivery)]);
    const result = this.results[stream]!;
    const first = this.firstDelivery(node, delivery);
    if (first) {
      result.duplicates[node]!++;
      return this.report('at-most-once', stream, [this.delivers(node, first), this.delivers(node, delivery, ' again')]);
    }
    this.places[node]![stream]![instance] = place;
    result.delivered[node]!++;
    const source = this.history.streams[stream]!;
    const latencyUs = timeUs - releaseUs(source, instance);
    result.latenciesUs[instance] = Math.max(result.latenciesUs[instance] || 0, latencyUs);
    const { leastUs = -Infinity, mostUs = Infinity } = source.limits ?? {};
    if (latencyUs >= leastUs && latencyUs <= mostUs) return;
    const remark = `, after ${Math.round(latencyUs)} µs and not ${leastUs} to ${mostUs}`;
    this.report('delivery-time', stream, [this.broadcasts(delivery), this.delivers(node, delivery, remark)]);
  }

  /** Validity and agreement apply to the nodes that are up from the instance's release until its last delivery. */
  private checkValidityAndAgreement(stream: number, instance: number): void {
    const { nodes, streams } = this.history;
    const source = streams[stream]!;
    const result = this.results[stream]!;
    const message = { stream, instance };
    const fromUs = releaseUs(source, instance);
    const untilUs = fromUs + Math.max(source.lifeUs, result.latenciesUs[instance] || 0);
    const outageOf = ({ outages }: NodeHistory): NodeHistory['outages'][number] | undefined =>
      outages.find((outage) => outage.fromUs <= untilUs && outage.untilUs > fromUs);
    const correct = [...nodes.keys()].filter((node) => !outageOf(nodes[node]!));
    const lacking = correct.filter((node) => nodes[node]!.logComplete[stream] && !this.firstDelivery(node, message));
    const deliverer = correct.find((node) => this.firstDelivery(node, message));
    const crash = outageOf(nodes[source.sender]!);
    if (lacking.length === 0 || (deliverer === undefined && crash)) return;
    for (const node of lacking) result.lost[node]!++;
    this.report(deliverer === undefined ? 'validity' : 'agreement', stream, [
      this.broadcasts(message),
      ...(crash ? [{ timeUs: crash.fromUs, text: `${nodes[source.sender]!.name} crashes` }] : []),
      ...(deliverer === undefined ? [] : [this.delivers(deliverer, this.firstDelivery(deliverer, message)!)]),
      { text: `${nodes[lacking[0]!]!.name} never delivers it` },
    ]);
  }

  /** If two nodes disagree on any pair, they disagree on one that is adjacent among the messages that both delivered. */
  private checkOrder(a: number, b: number): void {
    const { nodes, streams } = this.history;
    let previous: Delivery | undefined;
    let previousPlace = -1;
    for (const delivery of nodes[a]!.log) {
      const { stream, instance } = delivery;
      if (!streams[stream]!.ordered || this.firstDelivery(a, delivery) !== delivery) continue;
      const place = this.places[b]![stream]![instance]!;
      if (place < 0) continue;
      if (place < previousPlace) {
        const ofA = [previous!, delivery].map((each) => this.delivers(a, each));
        const ofB = [place, previousPlace].map((each) => this.delivers(b, nodes[b]!.log[each]!));
        this.report('total-order', stream, [...ofA, ...ofB]);
      }
      previous = delivery;
      previousPlace = place;
    }
  }

  private firstDelivery(node: number, { stream, instance }: Omit<Delivery, 'timeUs'>): Delivery | undefined {
    const place = this.places[node]![stream]![instance] ?? -1;
    return place < 0 ? undefined : this.history.nodes[node]!.log[place];
  }

  private label({ stream, instance }: Omit<Delivery, 'timeUs'>): string {
    const { name } = this.history.streams[stream]!;
    return instance === NEVER_BROADCAST ? `a payload of ${name} that was never broadcast` : `${name}#${instance}`;
  }

  private broadcasts(message: Omit<Delivery, 'timeUs'>): Step {
    const source = this.history.streams[message.stream]!;
    const text = `${this.history.nodes[source.sender]!.name} broadcasts ${this.label(message)}`;
    return { timeUs: releaseUs(source, message.instance), text };
  }

  private delivers(node: number, delivery: Delivery, remark = ''): Step {
    const text = `${this.history.nodes[node]!.name} delivers ${this.label(delivery)}${remark}`;
    return { timeUs: delivery.timeUs, text };
  }

  private report(property: Property, stream: number, steps: Step[]): void {
    const timesUs = steps.flatMap(({ timeUs }) => timeUs ?? []);
    const spanUs = Math.max(...timesUs) - Math.min(...timesUs);
    const key = `${property} ${stream}`;
    const known = this.violations.get(key);
    const count = (known?.count ?? 0) + 1;
    if (known && known.spanUs <= spanUs) return void (known.count = count);
    const trace = steps.toSorted((a, b) => (a.timeUs ?? Infinity) - (b.timeUs ?? Infinity));
    this.violations.set(key, { property, stream, count, trace, spanUs });
  }
}
