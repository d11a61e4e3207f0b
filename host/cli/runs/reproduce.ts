import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Command } from 'commander';
import { InputError } from '../../input/input-error.js';
import { makeFolder } from '../../record/make-folder.js';
import { formatReproduction } from '../../report/reproduction-text.js';
import { printable } from '../../report/table.js';
import { ProgressBar } from '../progress-bar.js';
import { printJson, type Session } from '../session.js';

interface ReproduceFlags {
  quick?: boolean;
  out?: string;
  json?: boolean;
}

export function addReproduce(program: Command, session: Session): void {
  program
    .command('reproduce')
    .description("recompute a paper's figures on the simulated bench, beside the published ones")
    .argument('[paper]', 'mrmc-plus, ftt-can, event-notification, atomic-broadcast or wireless-bridge (default: all)')
    .option('--quick', 'shorten the simulations')
    .option('--out <path>', 'the HTML report, or a folder for report.html (default: runs/reproduce[-PAPER].html)')
    .option('--json', 'print JSON')
    .action((paper: string | undefined, flags: ReproduceFlags) => run(paper, flags, session));
}

async function run(paper: string | undefined, { quick, out, json }: ReproduceFlags, session: Session): Promise<void> {
  const { reproduce } = await import('../../reproduce/papers.js');
  const { formatReproductionHtml } = await import('../../report/reproduction-html.js');
  const path = reportPath(paper, out);
  // A bad --out is found before the minutes of work.
  if (out !== undefined) writing(path, () => makeFolder(dirname(path)));
  const bar = new ProgressBar(session.stderr);
  const onProgress = (fraction: number): void => bar.show(fraction, paper ?? 'all papers');
  const reproduction = await reproduce(paper, { quick, onProgress }).finally(() => bar.clear());
  if (json) printJson(session, reproduction);
  else session.stdout.write(formatReproduction(reproduction));
  const page = formatReproductionHtml(reproduction);
  writing(path, () => {
    makeFolder(dirname(path));
    writeFileSync(path, page);
  });
  (json ? session.stderr : session.stdout).write(`Report: ${printable(path)}\n`);
}

function reportPath(paper: string | undefined, out: string | undefined): string {
  if (out === undefined) return join('runs', paper ? `reproduce-${paper}.html` : 'reproduce.html');
  return /\.html?$/i.test(out) ? out : join(out, 'report.html');
}

function writing(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    const problem = `the report cannot be written (${(error as NodeJS.ErrnoException).code})`;
    throw new InputError({ file: path }, problem, 'name another place with --out');
  }
}
