import { Command, CommanderError } from 'commander';
import { BenchError } from '../bench/bench-error.js';
import { InputError } from '../input/input-error.js';
import { VERSION } from '../record/version.js';
import { printable } from '../report/table.js';
import { addAnalyze } from './messages/analyze.js';
import { addBench } from './bench/bench.js';
import { addBridge } from './bridge/bridge.js';
import { addCapture } from './capture/capture.js';
import { addFrame } from './messages/frame.js';
import { addGenerate } from './messages/generate.js';
import { addMerge } from './runs/merge.js';
import { addPrune } from './runs/prune.js';
import { addRegress } from './runs/regress.js';
import { addReplay } from './replay/replay.js';
import { addReport } from './runs/report.js';
import { addReproduce } from './runs/reproduce.js';
import { addRun } from './runs/run.js';
import { addSearch } from './search/search.js';
import { addServe } from './runs/serve.js';
import { EXIT, type Session } from './session.js';

type AddCommand = (program: Command, session: Session) => void;

const COMMANDS: AddCommand[] = [
  addRun,
  addReport,
  addServe,
  addAnalyze,
  addFrame,
  addGenerate,
  addBench,
  addCapture,
  addReplay,
  addBridge,
  addSearch,
  addMerge,
  addRegress,
  addPrune,
  addReproduce,
];

function buildProgram(session: Session, commands: AddCommand[]): Command {
  const program = new Command('canrig')
    .description('Inject faults into a CAN bus and judge the measured response times against a reference model.')
    .version(VERSION)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => session.stdout.write(text),
      writeErr: (text) => session.stderr.write(text),
    })
    .showHelpAfterError('Add --help to see the usage.');
  for (const add of commands) add(program, session);
  return program;
}

/** It goes by the message, since an error from a worker thread keeps nothing else. */
function isSystemError(error: unknown): boolean {
  return error instanceof Error && /^(\w+ )?E[A-Z]+: /.test(error.message);
}

/** Runs one command line and returns its exit code. */
export async function runProgram(args: string[], session: Session, commands = COMMANDS): Promise<number> {
  try {
    await buildProgram(session, commands).parseAsync(args, { from: 'user' });
    return session.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.pass : EXIT.badInput;
    if (error instanceof InputError) {
      session.stderr.write(`${printable(error.message)}\n`);
      return EXIT.badInput;
    }
    // Node would exit with 1, which scripts read as a failed campaign.
    const isExpected = error instanceof BenchError || isSystemError(error);
    const detail = error instanceof Error ? (isExpected ? error.message : error.stack) : String(error);
    session.stderr.write(`canrig stopped: ${detail}\n`);
    return EXIT.noConclusion;
  }
}
