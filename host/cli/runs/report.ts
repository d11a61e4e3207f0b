import type { Command } from 'commander';
import { InputError } from '../../input/input-error.js';
import type { RunResults } from '../../record/results.js';
import { printable } from '../../report/table.js';
import type { ReportOptions } from '../../report/write-reports.js';
import { collect } from '../flags/collect.js';
import { printJson, type Session } from '../session.js';

interface ReportFlags {
  case?: string[];
  explain?: string[];
  json?: boolean;
}

export function addReport(program: Command, session: Session): void {
  program
    .command('report')
    .description("write a run's HTML, JUnit, Markdown and CSV reports into its folder")
    .argument('<run>', 'a run folder')
    .option('--case <name>', 'detail this case, by name or number; may be repeated (default: the worst)', collect)
    .option('--explain <id>', "explain this message's worst instance; may be repeated (default: the worst)", collect)
    .option('--json', 'print the verdict and the files as JSON')
    .action((folder: string, flags: ReportFlags) => report(folder, flags, session));
}

/** Accepts what matches any of the flag's values, and refuses a value that matches nothing. */
function selector<Item>(
  flag: string,
  values: string[] | undefined,
  items: Item[],
  matches: (item: Item, value: string) => boolean,
): ((item: Item) => boolean) | undefined {
  const stray = values?.find((value) => !items.some((item) => matches(item, value)));
  if (stray !== undefined) {
    const what = flag === '--case' ? 'case' : 'measured message';
    throw new InputError({ file: flag }, `the run has no ${what} "${stray}"`, 'name one that results.json has');
  }
  return values && ((item) => values.some((value) => matches(item, value)));
}

function optionsOf(flags: ReportFlags, results: RunResults): ReportOptions {
  const cases = selector(
    '--case',
    flags.case,
    results.cases,
    ({ name }, value) => name === value || parseInt(name) === Number(value),
  );
  if (flags.explain && results.dataBitrate !== undefined) {
    throw new InputError({ file: '--explain' }, 'a worst case cannot be drawn for a bus with CAN FD', 'leave it out');
  }
  const messages = results.cases.filter(cases ?? Boolean).flatMap((result) => result.messages);
  const measured = messages.filter(({ measuredUs }) => measuredUs !== null);
  const explain = selector('--explain', flags.explain, measured, ({ id, name }, value) => {
    return name === value || (value.trim() !== '' && id === Number(value));
  });
  return { cases, explain };
}

async function report(folder: string, flags: ReportFlags, session: Session): Promise<void> {
  const { readRunSoFar } = await import('../../record/run-so-far.js');
  const { writeReports } = await import('../../report/write-reports.js');
  const { results } = readRunSoFar(folder);
  const files = writeReports(folder, optionsOf(flags, results));
  const { name, verdict, bench } = results;
  if (flags.json) return printJson(session, { name, verdict, bench, files });
  const lines = [`${name}: ${verdict} (${bench.kind} bench)`, ...files];
  session.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}
