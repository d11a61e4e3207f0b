// Finds an adapter's dialect and opens its channel.
import { SLCAN_BITRATES } from '../../can/slcan.js';
import { formatBitrate } from '../../can/units.js';
import { BenchError } from '../bench-error.js';
import { BEL, VERSION_REPLY, type SlcanLink } from './slcan-link.js';
import type { SlcanDialect } from './slcan-address.js';
import type { TransportOptions } from './contract.js';

export const REPLY_TIMEOUT_MS = 2000;
const GREETING_TIMEOUT_MS = 500;
/** Opening the port restarts some adapters, which then ignore commands for up to 2 s. */
const GREETINGS = 8;

/** The stock firmware of the CANable has 750k where the others have 800k, and one rate more. */
const CANABLE_BITRATES = [...SLCAN_BITRATES.with(7, 750e3), 83_333];
const DATA_RATE_COMMANDS = new Map([
  [2e6, 'Y2'],
  [5e6, 'Y5'],
]);

export interface SlcanBehavior {
  /** It answers each command and frame. */
  acknowledges: boolean;
  /** It answered the version request, so if it later falls silent it has failed. */
  answers: boolean;
}

/** Closes the channel and asks for the version. A CR or BEL before the version shows that the adapter acknowledges. */
export async function greet(link: SlcanLink, name: string, dialect: SlcanDialect | undefined): Promise<SlcanBehavior> {
  let acknowledged = false;
  const isVersion = (reply: string): boolean => {
    acknowledged ||= reply === '' || reply === BEL;
    return VERSION_REPLY.test(reply);
  };
  for (let attempt = 0; attempt < GREETINGS; attempt++) {
    // The first CR ends whatever an earlier program left unfinished.
    const version = await link.ask('\rC\rV', GREETING_TIMEOUT_MS, isVersion);
    if (version === undefined && !acknowledged) continue;
    // Answers to earlier greetings may still be on their way.
    if (attempt > 0) await link.ask('C', GREETING_TIMEOUT_MS, () => false);
    return { acknowledges: dialect === undefined ? acknowledged : dialect !== 'canable', answers: true };
  }
  if (dialect === 'canable') return { acknowledges: false, answers: false };
  throw new BenchError(
    `${name} does not answer as an slcan adapter; check the port, its baud rate and the adapter's firmware, ` +
      'or name the dialect canable for one that never answers',
  );
}

function rateCommand(name: string, rates: readonly number[], bitrate: number | undefined): string {
  // 83.3k and 83333 are the same rate.
  const code = rates.findIndex((rate) => Math.abs(rate - (bitrate ?? 0)) < rate / 1000);
  if (code >= 0) return `S${code}`;
  const problem = bitrate === undefined ? 'needs a bit rate' : `has no ${formatBitrate(bitrate)}`;
  const known = rates.toSorted((a, b) => a - b).map(formatBitrate);
  throw new BenchError(`the slcan adapter ${name} ${problem}; it offers ${known.join(', ')}`);
}

function dataRateCommands(name: string, dataBitrate: number | undefined): string[] {
  if (dataBitrate === undefined) return [];
  const command = DATA_RATE_COMMANDS.get(dataBitrate);
  if (command) return [command];
  throw new BenchError(
    `the slcan adapter ${name} has no data rate of ${formatBitrate(dataBitrate)}; use 2 Mbit/s or 5 Mbit/s`,
  );
}

/** Sets up a closed channel and opens it. Returns whether the adapter agreed to stamp frames. */
export async function openChannel(
  link: SlcanLink,
  name: string,
  { acknowledges, dialect }: SlcanBehavior & { dialect?: SlcanDialect },
  { bitrate, dataBitrate, listenOnly }: TransportOptions,
): Promise<boolean> {
  const rate = rateCommand(name, acknowledges ? SLCAN_BITRATES : CANABLE_BITRATES, bitrate);
  const dataRate = dataRateCommands(name, dataBitrate);
  if (!acknowledges) {
    // Here M is the silent mode and A the automatic retransmission. In the other dialects they mean something else.
    for (const command of [rate, ...dataRate, listenOnly ? 'M1' : 'M0', 'A1', 'O']) link.write(command);
    return false;
  }
  const accepts = async (command: string): Promise<boolean> => {
    const reply = await link.ask(command, REPLY_TIMEOUT_MS, (line) => line === '' || line === BEL);
    if (reply === undefined) throw new BenchError(`${name} stopped answering at ${command}; plug it in again`);
    return reply !== BEL;
  };
  const sendOrFail = async (command: string, what: string): Promise<void> => {
    if (!(await accepts(command))) throw new BenchError(`${name} refuses ${what} (${command}); check its firmware`);
  };
  await sendOrFail(rate, formatBitrate(bitrate!));
  for (const command of dataRate) await sendOrFail(command, 'CAN FD');
  const stamps = (dialect !== 'lawicel' && (await accepts('Z2'))) || (await accepts('Z1'));
  await (listenOnly ? sendOrFail('L', 'listen-only mode') : sendOrFail('O', 'to open its channel'));
  return stamps;
}
