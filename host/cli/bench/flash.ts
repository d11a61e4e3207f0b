import { Argument, Option, type Command } from 'commander';
import { ROLES, type Role } from '../../../firmware-protocol/commands.js';
import type { FlashJob, FlashTool } from '../../bench-setup/flash.js';
import { formatBitrate } from '../../can/units.js';
import { InputError } from '../../input/input-error.js';
import { packagePath } from '../../record/package-path.js';
import { printable } from '../../report/table.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import { printJson, type Session } from '../session.js';

const DEBIAN_PACKAGES: Record<FlashTool, string> = {
  'st-flash': 'stlink-tools',
  openocd: 'openocd',
  stm32flash: 'stm32flash',
};

interface FlashFlags {
  port: string;
  tool: FlashTool;
  image?: string;
  probe?: string;
  baud: string;
  json?: boolean;
}

export function addBenchFlash(bench: Command, session: Session): void {
  bench
    .command('flash')
    .description('write the firmware to one board, and check its greeting')
    .addArgument(new Argument('<role>', 'what the board is to be').choices(ROLES))
    .requiredOption('--port <path>', "the board's serial port")
    .addOption(new Option('--tool <name>', 'what writes it').choices(Object.keys(DEBIAN_PACKAGES)).default('st-flash'))
    .option('--image <file>', 'a .bin file (default: the one that npm run firmware built)')
    .option('--probe <serial>', 'the serial number of the ST-LINK, if there are several')
    .option('--baud <rate>', "the firmware's baud rate", '115200')
    .option('--json', 'print the greeting as JSON')
    .action((role: Role, flags: FlashFlags) => flash(role, flags, session));
}

async function flash(role: Role, flags: FlashFlags, session: Session): Promise<void> {
  const { checkImage, greetFlashed, runFlashTool } = await import('../../bench-setup/flash.js');
  const { absolutePort } = await import('../../bench/bench-file.js');
  const { lock, namesOfPath } = await import('../../bench/lock.js');
  const { tool, probe, image = packagePath('build', 'firmware', `${role}.bin`) } = flags;
  const baud = readWholeNumberFlag('--baud', flags.baud, 300, 12_000_000);
  if (probe !== undefined && tool === 'stm32flash') {
    throw new InputError({ file: '--probe' }, 'stm32flash uses the serial port and no probe', 'leave it out');
  }
  checkImage(image, role);
  const job: FlashJob = { role, image, tool, probe, baud, port: absolutePort(flags.port) };
  const release = await lock(namesOfPath(job.port), 'bench flash');
  try {
    if (!(await runFlashTool(job, (text) => session.stderr.write(text), session.catchInterrupt()))) {
      const fix = `on Debian, run apt-get install ${DEBIAN_PACKAGES[tool]}, or choose another tool`;
      throw new InputError({ file: '--tool' }, `${tool} is not installed`, fix);
    }
    const greeting = await greetFlashed(job);
    if (flags.json) return printJson(session, greeting);
    const { uid, fw, rate, caps } = greeting;
    const kind = caps.includes('sim') ? `simulated ${role}` : role;
    const answer = `${job.port} answers as ${kind} ${uid}, firmware ${fw}, up to ${formatBitrate(rate)}.`;
    session.stdout.write(`${printable(answer)}\n`);
  } finally {
    await release();
  }
}
