// What each role must do with its tables. Should a stray pulse start a board meanwhile, no entry here would act: each
// lies after the end of the run, or cannot be matched.
import { MAX_CRASHES, type Role } from '../../../firmware-protocol/commands.js';
import { REST_BUS_CAPABILITY } from '../../../firmware-protocol/rest-bus.js';
import { arm, type Check } from './checks.js';

const LATE_US = 1e9;
const MESSAGE = `id=123 size=2 period=10000 offset=${LATE_US} seed=0`;
const TX = `tx i=0 ${MESSAGE} deadline=5000 jitter=0`;
const RX = `rx i=0 ${MESSAGE}`;
const CRASH = `crash i=0 at=${LATE_US}`;
const STEP = 'step i=0 tx=0 first=0 bit=8 len=8 big=0 raw=0100000000000000';
const FAULT = `i=0 ch=0 level=invert len=2 maxlen=2 seed=0 from=${LATE_US} until=0`;
const AIM = `aim ${FAULT} bit=0 repeat=1`;
const TIMED = `timed ${FAULT} burst=3 gap=5`;
const GATE = `gate i=0 rid=${2 ** 32 - 1} extended=0 size=8 allow=0`;

/** The request with some fields changed or added. */
function changed(request: string, fields: string): string {
  const [word, ...pairs] = `${request} ${fields}`.split(' ');
  return [word, ...new Map(pairs.map((pair) => [pair.split('=')[0], pair])).values()].join(' ');
}

function writesTable(request: string, capacity?: number): Check {
  return async (board, greeting) => {
    const slots = capacity ?? greeting.slots;
    await board.expect(changed(request, `i=${slots}`), 'err code=full');
    if (slots > 1) await board.expect(changed(request, 'i=1'), 'err code=field key=i');
    for (let repeat = 0; repeat < 2; repeat++) await board.expect(request, 'ok');
    if (slots > 2) await board.expect(changed(request, 'i=2'), 'err code=field key=i');
    if (slots > 1) await board.expect(changed(request, 'i=1'), 'ok');
    await board.expect(arm(greeting), 'ok');
    await board.expect(request, 'err code=state');
    await board.expect('reset', 'ok');
    if (slots > 1) await board.expect(changed(request, 'i=1'), 'err code=field key=i');
  };
}

/** The last field of each change is the one at fault. */
function judgesFields(request: string, sound: string[], unsound: string[]): Check {
  return async (board) => {
    for (const fields of sound) await board.expect(changed(request, fields), 'ok');
    for (const fields of unsound) {
      await board.expect(changed(request, fields), `err code=field key=${fields.split(' ').at(-1)!.split('=')[0]}`);
    }
  };
}

function hasNoTotals(entry: string, readings: string[]): Check {
  return async (board, greeting) => {
    await board.expect(entry, 'ok');
    await board.expect(arm(greeting), 'ok');
    for (const request of readings) await board.expect(request, 'err code=state');
  };
}

function setsOnlyWhenIdle(request: string): Check {
  return async (board, greeting) => {
    await board.expect(request, 'ok');
    await board.expect(arm(greeting), 'ok');
    await board.expect(request, 'err code=state');
  };
}

const checksRestBus: Check = async (board, greeting) => {
  if (!greeting.caps.includes(REST_BUS_CAPABILITY)) {
    await board.expect(STEP, 'err code=command');
    return;
  }
  await board.expect(TX, 'ok');
  const checks = [
    judgesFields(STEP, ['big=1 len=16'], ['tx=1', 'len=0', 'bit=9', 'big=1 bit=1', 'raw=01']),
    judgesFields('counter i=0 bit=0 len=4 big=0', ['modulus=16'], ['modulus=17', 'modulus=0']),
    judgesFields('checksum i=0 kind=sum byte=1', ['kind=profile-5 byte=0'], ['kind=profile-5 byte=1', 'kind=crc']),
    judgesFields('alter i=0 tx=0 first=2 kind=size', ['value=8 end=2'], ['value=9', 'end=1']),
  ];
  for (const check of checks) await check(board, greeting);
  await board.expect('send n=1 id=123 data=', 'err code=state');
};

export const ROLE_CHECKS: Record<Role, Record<string, Check>> = {
  node: {
    'writes the tx table by index, when idle': writesTable(TX),
    'writes the rx table by index, when idle': writesTable(RX),
    'writes the crash table by index, when idle': writesTable(CRASH, MAX_CRASHES),
    'sets its mode when idle': setsOnlyWhenIdle('mode single=1 recover=0'),
    'checks the fields of tx': judgesFields(
      TX,
      ['id=7ff data=aBcD', 'id=1FFFFFFF retries=65535 until=0', 'size=0 data=', 'period=0'],
      ['id=800', 'id=20000000', 'id=0123', 'size=9', 'data=01', 'data=012', 'data=01xx', 'retries=65536'],
    ),
    'checks the fields of rx': judgesFields(RX, ['size=8 data=0102030405060708'], ['period=0', 'data=010203']),
    'checks the fields of crash': judgesFields(CRASH, [`restart=${LATE_US + 1}`], [`restart=${LATE_US}`]),
    'checks the fields of the rest bus, if it has one': checksRestBus,
    'has no totals before the start': hasNoTotals(TX, ['txstat i=0', 'hist i=0 from=0', 'nodestat', 'errstat']),
  },
  injector: {
    'writes aimed faults by index, when idle': writesTable(AIM),
    'writes timed faults by index, when idle': writesTable(TIMED),
    'checks the fields of aim': judgesFields(
      AIM,
      ['ch=255 level=dominant', 'level=recessive id=123 field=crc-delimiter holdoff=0'],
      ['level=high', 'len=0', 'maxlen=1', 'field=payload', 'repeat=0'],
    ),
    'checks the fields of timed': judgesFields(
      TIMED,
      ['every=11', `mean=${2 ** 53 - 1}`],
      ['every=10', 'mean=1 every=100', 'mean=0', `mean=${2 ** 53}`, 'burst=0'],
    ),
    async 'refuses a channel that it does not have'(board, { channels }) {
      await board.expect(changed(AIM, `ch=${channels! - 1}`), 'ok');
      if (channels! < 255) await board.expect(changed(AIM, `ch=${channels}`), 'err code=field key=ch');
    },
    async 'does not start unless it is armed'(board) {
      await board.expect('start run=7', 'err code=state');
    },
    'has no totals before the start': hasNoTotals(AIM, ['faultstat i=0', 'span k=2']),
  },
  gate: {
    'writes its list by index, when idle': writesTable(GATE),
    'sets its layout when idle': setsOnlyWhenIdle('layout extended=1 count=100'),
    'checks the fields of gate': judgesFields(
      GATE,
      ['extended=1 allow=65535'],
      ['extended=2', 'size=9', 'allow=65536'],
    ),
    'has no totals before the start': hasNoTotals(GATE, ['gatestat i=0']),
  },
};
