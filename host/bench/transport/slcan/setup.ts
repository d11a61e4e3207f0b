// Finds an adapter's dialect and opens its channel.
import { formatBitrate } from '../../../can/units.js';
import { BenchError } from '../../bench-error.js';
import { refuseUnlessAckAllowed } from '../listen-only.js';
import { CANABLE_2, identifyFirmware, type SlcanFirmware } from './firmware.js';
import { BEL, VERSION_REPLY, type SlcanLink } from './link.js';
import type { SlcanDialect } from './address.js';
import type { TransportOptions } from '../contract.js';

export const REPLY_TIMEOUT_MS = 2000;
const GREETING_TIMEOUT_MS = 500;
/** Opening the port restarts some adapters, which then ignore commands for up to 2 s. */
const GREETINGS = 8;

const DATA_RATE_COMMANDS = new Map([
  [2e6, 'Y2'],
  [5e6, 'Y5'],
]);

export interface SlcanBehavior extends SlcanFirmware {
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
    const firmware = identifyFirmware(version ?? '', acknowledged, dialect);
    // Left open, its channel would accept a new rate and keep the old one.
    if (firmware.missesFirstClose) await link.ask('C\rV', REPLY_TIMEOUT_MS, isVersion);
    return { ...firmware, answers: true };
  }
  if (dialect === 'canable') return { ...CANABLE_2, answers: false };
  throw new BenchError(
    `${name} does not answer as an slcan adapter; check the port, its baud rate and the adapter's firmware, ` +
      'or name the dialect canable for one that never answers',
  );
}

function rateCommand(name: string, rates: SlcanFirmware['bitrates'], bitrate: number | undefined): string {
  // 83.3k and 83333 are the same rate.
  const code = rates.findIndex((rate) => rate !== undefined && Math.abs(rate - (bitrate ?? 0)) < rate / 1000);
  if (code >= 0) return `S${code}`;
  const problem = bitrate === undefined ? 'needs a bit rate' : `has no ${formatBitrate(bitrate)}`;
  const known = rates
    .filter((rate) => rate !== undefined)
    .toSorted((a, b) => a - b)
    .map(formatBitrate);
  throw new BenchError(`the slcan adapter ${name} ${problem}; it offers ${known.join(', ')}`);
}

function dataRateCommands(name: string, { classicOnly }: SlcanFirmware, dataBitrate: number | undefined): string[] {
  if (dataBitrate === undefined) return [];
  if (classicOnly) throw new BenchError(`the slcan adapter ${name} has no CAN FD; use another adapter`);
  const command = DATA_RATE_COMMANDS.get(dataBitrate);
  if (command) return [command];
  throw new BenchError(
    `the slcan adapter ${name} has no data rate of ${formatBitrate(dataBitrate)}; use 2 Mbit/s or 5 Mbit/s`,
  );
}

/** What an adapter agreed to when its channel was opened. */
export interface SlcanChannel {
  stamps: boolean;
  listenOnly: boolean;
}

/** Sets up a closed channel and opens it. */
export async function openChannel(
  link: SlcanLink,
  name: string,
  firmware: SlcanFirmware & { dialect?: SlcanDialect },
  options: TransportOptions,
): Promise<SlcanChannel> {
  const { bitrate, dataBitrate, listenOnly = false } = options;
  const rate = rateCommand(name, firmware.bitrates, bitrate);
  const dataRate = dataRateCommands(name, firmware, dataBitrate);
  const mode = listenOnly ? 'M1' : 'M0';
  if (!firmware.acknowledges) {
    if (listenOnly) refuseUnlessAckAllowed(name, "the CANable's stock firmware ignores its silent mode", options);
    // A is the automatic retransmission. M1 is still sent, for the forks in which it works.
    for (const command of [rate, ...dataRate, mode, 'A1', 'O']) link.write(command);
    return { stamps: false, listenOnly: false };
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
  if (!firmware.hasLawicelCommands) {
    await sendOrFail(mode, listenOnly ? 'listen-only mode' : 'normal mode');
    await sendOrFail('O', 'to open its channel');
    return { stamps: false, listenOnly };
  }
  const stamps = (firmware.dialect !== 'lawicel' && (await accepts('Z2'))) || (await accepts('Z1'));
  if (listenOnly && (await accepts('L'))) return { stamps, listenOnly };
  if (listenOnly) refuseUnlessAckAllowed(name, 'it refuses listen-only mode (L)', options);
  await sendOrFail('O', 'to open its channel');
  return { stamps, listenOnly: false };
}
