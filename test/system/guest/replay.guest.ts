// canrig replay and its sender, against the kernel and can-utils.
import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { withSenderProgram } from '../../../host/replay/sender-build.js';
import { numbered, until } from '../../bench/transport/contract.js';
import { addVcan, candump, canrig, framesOf, limit, run, start } from './tools.js';

const LOG = '/run/tmp/replay.log';
const writeLog = (lines) => writeFileSync(LOG, lines.map((line) => `${line}\n`).join(''));
const atOnce = (texts) => texts.map((text) => `(5.000000) can0 ${text}`);
const senderOf = ({ child: { pid } }) => Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));

// Compiling is slow under emulation, and must not count against the first test's waits.
beforeAll(() => withSenderProgram(async () => {}));

function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Resolves when its first frame is out and its second is an hour away. */
async function waitingReplay() {
  addVcan('vcan0');
  const dump = await candump('vcan0');
  writeLog(['(5.000000) can0 123#01', '(3605.000000) can0 123#02']);
  const replay = canrig(`replay ${LOG} vcan0=can0 -l i --json`);
  await until(() => dump.stdout.includes('123#01'));
  return replay;
}

it('gets a burst through a full queue on which canplayer gives up, to the mapped interfaces', async () => {
  addVcan('vcan0', 16);
  addVcan('vcan1');
  writeLog([...atOnce(numbered(30)), '(5.000000) can1 2A0##50102', '(5.000000) can2 123#']);
  limit('vcan0', '4kbit');
  expect(() => run(`canplayer -I ${LOG} vcan0=can0`)).toThrow('No buffer space');
  await until(() => / backlog 0b/.test(run('tc -s qdisc show dev vcan0')));
  const dumps = [await candump('vcan0'), await candump('vcan1')];
  const replay = canrig(`replay -I ${LOG} vcan0=can0 vcan1=can1 --json`);
  expect([await replay.ended, replay.stderr]).toEqual([0, '']);
  await until(() => framesOf(dumps[0].stdout).length >= 30);
  expect(dumps.map(({ stdout }) => framesOf(stdout))).toEqual([numbered(30), ['2A0##50102']]);
  const summary = JSON.parse(replay.stdout);
  expect(summary).toMatchObject({ sent: 31, skipped: { unmapped: 1 } });
  expect(summary.sendWaits).toBeGreaterThan(0);
});

it('sends every kind of frame from a pipe as it was logged, and none before its time', async () => {
  addVcan('vcan0');
  const dump = await candump('vcan0');
  const kinds = [
    '7FF#',
    '00000123#11',
    '1FFFFFFF#R',
    '123#R3',
    '123##4',
    '123##6AABB',
    `18FF0001##7${'A5'.repeat(64)}`,
  ];
  const replay = canrig('replay --to socketcan --json');
  replay.child.stdin.end(kinds.map((text, index) => `(5.${index}00000) vcan0 ${text}\n`).join(''));
  expect([await replay.ended, replay.stderr]).toEqual([0, '']);
  await until(() => framesOf(dump.stdout).length >= kinds.length);
  expect(framesOf(dump.stdout)).toEqual(kinds);
  const summary = JSON.parse(replay.stdout);
  expect(summary).toMatchObject({ sent: 7, plannedUs: 600_000, to: ['vcan0'] });
  expect(summary.durationUs).toBeGreaterThanOrEqual(600_000);
});

it('keeps a length code above 8', async () => {
  addVcan('vcan0', 16);
  // This candump is older than such codes, so the frame is read raw.
  const read = `import socket
s = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
s.bind(('vcan0',))
print('ready', flush=True)
print(s.recv(16).hex())`;
  const reader = start(['/usr/bin/python3', '-S', '-c', read]);
  await until(() => reader.stdout.includes('ready'));
  writeLog(atOnce(['123#1122334455667788_C']));
  expect(await canrig(`replay ${LOG} --to socketcan:vcan0`).ended).toBe(0);
  await reader.ended;
  expect(reader.stdout).toBe('ready\n230100000800000c1122334455667788\n');
});

it('sends more frames than it reads ahead, in order, and through a controller', async () => {
  addVcan('vcan0', 16);
  const dump = await candump('vcan0');
  writeLog(atOnce(numbered(50)));
  const replay = canrig(`replay ${LOG} vcan0=can0 -t -l 400 --json`);
  expect([await replay.ended, JSON.parse(replay.stdout).sent]).toEqual([0, 20_000]);
  expect(Number(readFileSync('/sys/class/net/vcan0/statistics/tx_packets', 'utf8'))).toBe(20_000);
  await until(() => framesOf(dump.stdout).length >= 100);
  expect(framesOf(dump.stdout).slice(0, 100)).toEqual([...numbered(50), ...numbered(50)]);

  for (const name of ['can0', 'can1']) {
    run(`ip link set ${name} up type can bitrate 500000`);
    onTestFinished(() => void run(`ip link set ${name} down`));
  }
  const heard = await candump('can1');
  expect(await canrig(`replay ${LOG} --to socketcan`).ended).toBe(0);
  await until(() => framesOf(heard.stdout).length >= 50);
  expect(framesOf(heard.stdout)).toEqual(numbered(50));
});

it('stops on Ctrl-C in a long gap, and counts nothing that was only read ahead', async () => {
  const replay = await waitingReplay();
  replay.child.kill('SIGINT');
  expect(await replay.ended, replay.stderr).toBe(0);
  expect(JSON.parse(replay.stdout)).toMatchObject({ sent: 1, passes: 1, stopped: true });
});

it('has its frames stopped by Ctrl-C even while it cannot run itself', async () => {
  const replay = await waitingReplay();
  const sender = senderOf(replay);
  replay.child.kill('SIGSTOP');
  onTestFinished(() => void replay.child.kill('SIGCONT'));
  process.kill(sender, 'SIGINT');
  await until(() => !isAlive(sender));
  replay.child.kill('SIGCONT');
  expect([await replay.ended, JSON.parse(replay.stdout)]).toMatchObject([0, { sent: 1, stopped: true }]);
});

it('fails when the interface goes down', async () => {
  addVcan('vcan0');
  const dump = await candump('vcan0');
  const replay = canrig('replay vcan0=can0');
  replay.child.stdin.write('(5.000000) can0 123#01\n');
  await until(() => dump.stdout.includes('123#01'));
  run('ip link set vcan0 down');
  replay.child.stdin.end('(5.000000) can0 123#02\n');
  expect([await replay.ended, replay.stderr]).toEqual([3, expect.stringContaining('vcan0 went down')]);
});

it('leaves no sender behind when it is killed', async () => {
  const replay = await waitingReplay();
  const sender = senderOf(replay);
  expect(isAlive(sender)).toBe(true);
  replay.child.kill('SIGKILL');
  await until(() => !isAlive(sender));
});

it('fails when its sender is killed', async () => {
  const replay = await waitingReplay();
  process.kill(senderOf(replay), 'SIGKILL');
  expect([await replay.ended, replay.stderr]).toEqual([3, expect.stringContaining('it ended with SIGKILL')]);
});

it('names the likely causes when the queue never drains', async () => {
  addVcan('vcan0', 16);
  limit('vcan0', '8bit');
  writeLog(atOnce(numbered(100)));
  const replay = canrig(`replay ${LOG} vcan0=can0`);
  expect([await replay.ended, replay.stderr]).toEqual([3, expect.stringMatching(/took no frame for 5 s.*ACK.*wiring/)]);
});

it('fails when the interface is removed, and says how far it got', async () => {
  addVcan('vcan0');
  const dump = await candump('vcan0');
  const replay = canrig('replay vcan0=can0');
  replay.child.stdin.write('(5.000000) can0 123#01\n');
  await until(() => dump.stdout.includes('123#01'));
  run('ip link delete vcan0');
  replay.child.stdin.write('(5.000000) can0 123#02\n');
  expect([await replay.ended, replay.stdout]).toEqual([3, expect.stringContaining('Sent 1 frame to vcan0')]);
  expect(replay.stderr).toContain('vcan0 refused 123#02 (ENXIO); it went away');
});

it('sends without the sender too, and says so', async () => {
  addVcan('vcan0');
  const dump = await candump('vcan0');
  vi.stubEnv('XDG_CACHE_HOME', '/run/tmp/empty-cache');
  vi.stubEnv('CC', 'absent-cc');
  onTestFinished(() => void vi.unstubAllEnvs());
  writeLog(atOnce(numbered(3)));
  const replay = canrig(`replay ${LOG} vcan0=can0`);
  expect([await replay.ended, replay.stderr]).toEqual([0, expect.stringContaining('since it is not built')]);
  await until(() => framesOf(dump.stdout).length >= 3);
  expect(framesOf(dump.stdout)).toEqual(numbered(3));
});
