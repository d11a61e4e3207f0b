import type { Command } from 'commander';
import { formatBitrate, MAX_BITRATE, MIN_BITRATE, parseBitrate, parseFraction } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { formatCsv } from '../../messages/formats/csv/csv.js';
import { generateMessageSet, leastLoad, MAX_GENERATED_NODES, type GeneratorOptions } from '../../messages/generate.js';
import { quote } from '../../messages/wording.js';
import type { Session } from '../session.js';

type Flags = Record<'nodes' | 'load' | 'bitrate' | 'seed', string>;

const MAX_SEED = 2 ** 32 - 1;

export function addGenerate(program: Command, session: Session): void {
  program
    .command('generate')
    .description('print a random message set as CSV')
    .requiredOption('--nodes <count>', `how many nodes send, 2 to ${MAX_GENERATED_NODES}`)
    .requiredOption('--load <share>', 'bus load with worst-case stuffing, such as 40%')
    .requiredOption('--bitrate <rate>', 'bit rate, such as 250k')
    .option('--seed <number>', 'the same seed gives the same set', '1')
    .action((flags: Flags) => {
      session.stdout.write(formatCsv(generateMessageSet(readFlags(flags))));
    });
}

function readFlags(flags: Flags): GeneratorOptions {
  const read = (flag: keyof Flags, value: number | undefined, least: number, most: number, fix: string): number => {
    if (value !== undefined && value >= least && value <= most) return value;
    throw new InputError({ file: `--${flag}` }, `cannot use ${quote(flags[flag])}`, fix);
  };
  const whole = (text: string): number | undefined => (/^\d+$/.test(text) ? Number(text) : undefined);

  const nodeFix = `give 2 to ${MAX_GENERATED_NODES} nodes; a lone one would get no acknowledgement`;
  const nodeCount = read('nodes', whole(flags.nodes), 2, MAX_GENERATED_NODES, nodeFix);
  const bitrate = read('bitrate', parseBitrate(flags.bitrate), MIN_BITRATE, MAX_BITRATE, 'give 1k to 1M, such as 250k');
  const load = read('load', parseFraction(flags.load), 0, 1, 'give up to 100%, such as 40%');
  const seed = read('seed', whole(flags.seed), 0, MAX_SEED, `give a whole number from 0 to ${MAX_SEED}`);

  const least = leastLoad(nodeCount, bitrate);
  if (load < least) {
    const problem = `${flags.load} is too little for ${nodeCount} nodes to send at ${formatBitrate(bitrate)}`;
    throw new InputError({ file: '--load' }, problem, `give ${Math.ceil(least * 1e4) / 100}% or more, or fewer nodes`);
  }
  return { nodeCount, load, bitrate, seed };
}
