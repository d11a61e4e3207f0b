import type { Command } from 'commander';
import { addressExamples } from '../../bench/transport/registry.js';
import type { Session } from '../session.js';
import { addTransportFlags } from '../flags/transport.js';
import type { ReplayFlags } from './flags.js';

export function addReplay(program: Command, session: Session): void {
  const replay = program
    .command('replay')
    .description('send a capture to a bus at its recorded pace')
    .argument('[file]', 'a capture in any format that canrig reads; - is standard input')
    .argument('[mappings...]', "WRITE=LOGGED: send the capture's interface LOGGED to WRITE, and no other")
    .option('--to <bus>', `${addressExamples('sim', 'stdout')}; socketcan alone keeps the logged names`)
    .option('-I, --input <file>', 'the capture, named as for canplayer')
    .option('--speed <factor>', '2 plays twice as fast')
    .option('-l, --loop <n>', 'play n times; i is without end')
    .option('--from <time>', 'begin this far into the capture')
    .option('--until <time>', 'end this far into the capture')
    .option(
      '--filter <filters>',
      'as for candump: 123:7FF,400~700 or can0,123:7FF; may be repeated',
      (text: string, earlier: string[] = []) => [...earlier, text],
    )
    .option('-t, --ignore-times', 'send as fast as the bus takes')
    .option('-s, --skip-gaps <time>', 'leave out every gap longer than this')
    .option('-n, --count <n>', 'stop after n frames');
  addTransportFlags(replay)
    .option('--dry-run', 'open nothing, and say what would be sent')
    .option('--strict', 'refuse a capture with a bad line')
    .option('--delta', 'the times are gaps, as candump -t d prints them')
    .option('--json', 'print the summary as JSON')
    .action(async (file: string | undefined, mappings: string[], flags: ReplayFlags) => {
      const { runReplay } = await import('./run.js');
      await runReplay(file === undefined ? [] : [file, ...mappings], flags, session);
    });
}
