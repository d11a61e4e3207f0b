import { readFileSync } from 'node:fs';
import { encodeRequest } from '../../firmware-protocol/codec.js';
import { formatBytes, formatFrame } from '../../host/can/frame.js';
import { Random } from '../../host/can/random.js';
import { ask } from '../../scripts/firmware/bench-of-one.js';
import { ROOT, scratch } from './cli.js';

export const CAR_DBC = `VERSION ""
BU_: Gateway Body ECU
BO_ 256 Command: 8 Gateway
 SG_ Crc : 0|8@1+ (1,0) [0|255] "" ECU
 SG_ Alive : 8|4@1+ (1,0) [0|14] "" ECU
 SG_ Speed : 16|16@1+ (0.5,0) [0|300] "km/h" ECU,Body
 SG_ Gear : 32|3@1+ (1,0) [0|3] "" ECU
 SG_ Torque : 47|12@0- (1,0) [-1000|1000] "Nm" ECU
BO_ 512 Lamps: 4 Body
 SG_ Page M : 0|2@1+ (1,0) [0|1] "" ECU
 SG_ Left m0 : 8|8@1+ (1,0) [0|255] "" ECU
 SG_ Right m1 : 8|8@1+ (1,0) [0|255] "" ECU
 SG_ Count : 23|4@0+ (1,0) [0|15] "" ECU
 SG_ Sum : 24|8@1+ (1,0) [0|255] "" ECU
BO_ 768 Status: 8 ECU
 SG_ Level : 0|32@1- (1,0) [-100|100] "" Gateway
BO_ 2024 Answer: 8 ECU
 SG_ First : 0|8@1+ (1,0) [0|255] "" Gateway
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_DEF_ SG_ "GenSigStartValue" INT 0 10000;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenMsgCycleTime" BO_ 512 20;
BA_ "GenMsgCycleTime" BO_ 768 10;
BA_ "GenSigStartValue" SG_ 256 Gear 2;
VAL_ 256 Gear 0 "Park" 1 "Reverse" 2 "Neutral" 3 "Drive" ;
SIG_VALTYPE_ 768 Level : 1;
`;

export const PROTECT = {
  Command: { profile: 1, dataId: 0x123 },
  Lamps: { profile: 'sum', checksum: 'Sum', counter: 'Count', include: ['id', 'length'] },
};

/** The keys of a short campaign on `CAR_DBC`, in which instance k of each message is due at k periods. */
export function onCar(keys: Record<string, unknown>) {
  const messages = scratch({ 'car.dbc': CAR_DBC })('car.dbc');
  return { messages, offsets: 'zero', duration: '100ms', ...keys };
}

/** Every kind of signal change, protection and rest-bus fault, with bit faults beside them. */
export function randomRestBus(seed: number) {
  const random = new Random(seed);
  const pick = (items) => items[random.integer(0, items.length - 1)];
  const ms = (least, most) => `${random.integer(1000 * least, 1000 * most)}us`;
  const dataId = random.integer(0, 0xfff);
  const Command = pick([
    ...['both', 'alternating', 'low', 'nibble'].map((dataIdMode) => ({ profile: 1, dataId, dataIdMode })),
    { profile: 2, dataIds: Array.from({ length: 16 }, () => random.integer(0, 255)) },
    { profile: 'xor', checksum: { byte: 7 }, counter: { bit: 3, length: 11 }, counterMax: 12, start: 0x5a },
  ]);
  const fault = () => {
    const name = pick(['Command', 'Command', 'Lamps']);
    const effect = pick([
      { drop: name },
      { late: name, by: ms(1, 45) },
      { wrongLength: name, size: pick([0, 3, 7]) },
      { wrongChecksum: name },
      { freezeCounter: name },
      { jumpCounter: name, step: random.integer(2, 12) },
    ]);
    return { ...effect, at: ms(0, 250), for: random.fraction() < 0.85 ? ms(1, 120) : undefined };
  };
  return onCar({
    seed,
    offsets: 'random',
    duration: '300ms',
    protect: { ...PROTECT, Command, Status: { profile: 5, dataId, checksum: { byte: 4 } } },
    signals: {
      Speed: [{ value: 7 }, { at: ms(1, 50), until: ms(100, 400), to: random.integer(0, 300) }],
      Torque: { at: ms(0, 50), until: ms(60, 200), from: 900, to: -1000 },
      Gear: { at: ms(0, 200), value: 'Drive' },
      Level: { at: ms(0, 50), until: ms(60, 290), to: -99.7 },
    },
    faults: [
      ...Array.from({ length: random.integer(2, 6) }, fault),
      ...pick([
        [],
        [{ node: 'bus', rate: '60/s' }],
        [{ drive: true, rate: '60/s', length: [1, 8] }],
        [{ drive: true, id: 'Status', field: 'crc-delimiter', repeat: 5, holdoff: '40ms' }],
      ]),
    ],
  });
}

function start(bench, requests: string[], duration: number) {
  const arm = encodeRequest(1, 'arm', { run: 1, rate: 250_000, duration, drain: 10_000, watchdog: 0 });
  for (const request of requests) ask(bench.chains[0].node, request);
  for (const board of [...bench.chains.map(({ node }) => node), bench.injector]) ask(board, arm);
  ask(bench.injector, 'start run=1');
}

/** Worked out from the text of the specification by a separate program. */
export const REST_BUS_VECTORS = JSON.parse(readFileSync(`${ROOT}/firmware-protocol/vectors.json`, 'utf8')).restBus;

export function payloadsAfter(bench, requests: string[]) {
  const payloads: string[] = [];
  bench.onFrame = ({ data }) => payloads.push(formatBytes(data));
  start(bench, requests, 4000);
  bench.advanceTo(10_000);
  return payloads;
}

const TX = 'size=2 period=10000 offset=0 deadline=10000 jitter=0 seed=0 data=0000';
const block = (hex) => hex.padEnd(16, '0');

/** Has the first of two nodes set bits and send frames while it runs. Gives the replies and the frames with their times. */
export function playLiveRequests(bench) {
  const [{ node }] = bench.chains;
  const seen: string[] = [];
  bench.onFrame = (frame, timeUs) => seen.push(`${timeUs} ${formatFrame(frame)}`);
  const tell = (request) => seen.push(...[ask(node, request)].filter(Boolean));
  start(bench, [`tx i=0 id=100 ${TX}`, `tx i=1 id=300 ${TX}`, 'checksum i=1 kind=xor byte=1 key=255'], 30_000);
  // 100 is on the bus, and 300 waits.
  bench.advanceTo(100);
  ['send n=1 id=200 data=AA', 'send n=1 id=200 data=AA', 'send n=2 id=400 data=BB'].forEach(tell);
  [0, 1].forEach((i) => tell(`set i=${i} block=0 mask=${block('0F')} data=${block('35')}`));
  bench.advanceTo(5000);
  ['send n=2 id=00000400 data=', `set i=0 block=0 mask=${block('81')} data=${block('80')}`].forEach(tell);
  bench.advanceTo(15_000);
  return seen;
}
