import type { Command } from 'commander';
import type { WaitsResult } from '../../search/waits.js';
import { parseFraction } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { quote } from '../../messages/wording.js';
import { formatTable, type Column } from '../../report/table.js';
import { ProgressBar } from '../progress-bar.js';
import { optionalNumber } from './flags.js';
import { EXIT, printJson, type Session } from '../session.js';

interface WaitsFlags {
  target: string;
  seed?: string;
  json?: boolean;
}

const COLUMNS: Column[] = ['id', 'deadline µs', 'wait µs', 'frames', 'missed', 'miss ratio at most'].map((title) => ({
  title,
  align: 'right',
}));

export function addSearchWaits(search: Command, session: Session): void {
  search
    .command('waits')
    .description("find each bridged flow's waiting time under a target miss ratio, and confirm it on fresh seeds")
    .argument('<campaign>', 'a campaign with the bridge protocol, or a testbed such as bridge-cs2')
    .option('--target <ratio>', "the share of each flow's frames that may be late or lost", '1e-3')
    .option('--seed <n>', "replaces the campaign's seed")
    .option('--json', 'print JSON')
    .action((file: string, flags: WaitsFlags) => runSearchWaits(file, flags, session));
}

async function runSearchWaits(file: string, flags: WaitsFlags, session: Session): Promise<void> {
  const target = parseFraction(flags.target);
  if (!target || target > 0.5) {
    const fix = 'give one above 0 and up to 0.5, such as 1e-4 or 0.1%';
    throw new InputError({ file: '--target' }, `${quote(flags.target)} is no miss ratio`, fix);
  }
  const seed = optionalNumber('--seed', flags.seed, 0, 0xffffffff);
  const { loadCampaign } = await import('../../extensions/campaigns.js');
  const { findCampaign } = await import('../../campaign/testbeds.js');
  const { searchWaits } = await import('../../search/waits.js');
  const campaign = loadCampaign(findCampaign(file));
  const bar = new ProgressBar(session.stderr);
  const signal = session.catchInterrupt();
  const onProgress = (fraction: number): void => bar.show(fraction, 'searching');
  try {
    const result = await searchWaits(
      { ...campaign, seed: seed ?? campaign.seed },
      { target, signal, onProgress },
    ).finally(() => bar.clear());
    if (flags.json) printJson(session, result);
    else session.stdout.write(formatWaits(result));
    session.exitCode = EXIT[result.verdict];
  } catch (error) {
    if (error !== signal.reason) throw error;
    session.stderr.write('Interrupted before any waiting times were confirmed.\n');
    session.exitCode = EXIT.noConclusion;
  }
}

function formatWaits({ verdict, target, runs, flows, gatewayPacketsPerS, bridgedFramesPerS }: WaitsResult): string {
  const rows = flows.map(({ id, deadlineUs, waitUs, frames, missed, missRatioAtMost }) =>
    [id, deadlineUs, waitUs, frames, missed, missRatioAtMost.toExponential(1)].map(String),
  );
  const waits = flows.map(({ id, waitUs }) => `    ${id}: ${waitUs}us\n`).join('');
  return (
    `Waiting times after ${runs} runs on the simulated bench, with their misses on fresh seeds\n` +
    `${formatTable(COLUMNS, rows)}\n` +
    `The gateways send ${gatewayPacketsPerS.toFixed(0)} packets/s for ${bridgedFramesPerS.toFixed(0)} frames/s.\n` +
    (verdict === 'pass'
      ? `Every flow keeps to a miss ratio of ${target}. Under the campaign's protocol, write:\n\n  strategy: timed\n  waits:\n${waits}`
      : `No waiting times were confirmed to keep to a miss ratio of ${target}. Those above were the last tried.\n`)
  );
}
