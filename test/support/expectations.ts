import { EXPECT_KEYS } from '../../host/campaign/expect/schema.js';
import { readExpected } from '../../host/campaign/expect/read.js';
import { keys } from '../../host/input/schema.js';
import { YamlFile } from '../../host/input/yaml-file.js';
import { loadMessageSet } from '../../host/messages/load.js';
import { scratch } from './cli.js';

export const CAR_DBC = `VERSION ""
BU_: ECU Body
BO_ 256 Command: 8 Body
 SG_ Speed : 16|8@1+ (1,0) [0|250] "km/h" ECU
BO_ 512 Status: 8 ECU
 SG_ Echo : 16|8@1+ (1,0) [0|250] "km/h" Body
 SG_ Timeout : 24|1@1+ (1,0) [0|1] "" Body
 SG_ Level : 32|8@1+ (0.1,0) [0|25.5] "V" Body
BO_ 513 Event: 2 ECU
 SG_ Page M : 0|8@1+ (1,0) [0|255] "" Body
 SG_ Code m1 : 8|8@1+ (1,0) [0|255] "" Body
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 10000;
BA_ "GenMsgCycleTime" BO_ 256 10;
BA_ "GenMsgCycleTime" BO_ 512 10;
VAL_ 512 Timeout 0 "Fine" 1 "Lost";
`;

const ADDRESS = 'diagnostics: { ECU: { request: 0x7E0, response: 0x7E8 } }\n';

/** The entries stand from line 2 on. */
export function readEntries(entries: string[], rest = ADDRESS) {
  const path = scratch({
    'car.dbc': CAR_DBC,
    'c.yaml': `expect:\n${entries.map((entry) => `  - ${entry}\n`).join('')}${rest}`,
  });
  const source = new YamlFile(path('c.yaml'));
  return readExpected(source.read(keys(EXPECT_KEYS)), loadMessageSet(path('car.dbc')), source);
}
