import { Argument, Option, type Command } from 'commander';
import { ROLES, type Role } from '../../../firmware-protocol/commands.js';
import { DEBIAN_PACKAGES, type FlashTool } from '../../bench-setup/flash-tools.js';
import { formatBitrate } from '../../can/units.js';
import { printable } from '../../report/table.js';
import { readWholeNumberFlag } from '../flags/flags.js';
import { printJson, type Session } from '../session.js';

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
  const { flashBoard } = await import('../../bench-setup/flash.js');
  const { absolutePort } = await import('../../bench/bench-file.js');
  const { port, tool, image, probe } = flags;
  const baud = readWholeNumberFlag('--baud', flags.baud, 300, 12_000_000);
  const onOutput = (text: string): void => void session.stderr.write(text);
  const greeting = await flashBoard(role, port, {
    tool,
    image,
    probe,
    baud,
    onOutput,
    signal: session.catchInterrupt(),
  });
  if (flags.json) return printJson(session, greeting);
  const { uid, fw, rate, caps } = greeting;
  const kind = caps.includes('sim') ? `simulated ${role}` : role;
  const answer = `${absolutePort(port)} answers as ${kind} ${uid}, firmware ${fw}, up to ${formatBitrate(rate)}.`;
  session.stdout.write(`${printable(answer)}\n`);
}
