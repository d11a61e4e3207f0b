import { Option, type Command } from 'commander';
import { addressExamples } from '../../bench/transport/registry.js';
import { STRATEGIES } from '../../protocols/bridge/strategy.js';
import { collect } from '../flags/collect.js';
import type { Session } from '../session.js';
import { addTransportFlags } from '../flags/transport.js';
import type { BridgeFlags } from './run.js';

export function addBridge(program: Command, session: Session): void {
  const bridge = program
    .command('bridge')
    .description("join a CAN bus to one other gateway over UDP, in cannelloni's version 2 format")
    .argument('<bus>', addressExamples())
    .requiredOption('--listen <[address:]port>', 'where this gateway receives, and sends from')
    .requiredOption('--peer <address:port>', 'the other gateway; other senders are ignored')
    .addOption(new Option('--strategy <name>', '(default: what --group and --wait imply)').choices(STRATEGIES))
    .option('--group <n>', 'send when so many frames have gathered')
    .option('--wait <[id=]time>', 'how long a frame may wait for others: 2ms, or 0x123=500us; may be repeated', collect)
    .option('--queue <n>', 'how many frames may queue in each direction', '1000')
    .option('--duration <time>', 'stop after this long (default: at Ctrl-C)');
  addTransportFlags(bridge)
    .option('--json', 'print the counters as JSON')
    .action(async (bus: string, flags: BridgeFlags) => {
      const { runBridge } = await import('./run.js');
      await runBridge(bus, flags, session);
    });
}
