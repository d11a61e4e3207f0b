import { expect, it } from 'vitest';
import { z } from 'zod';
import { YamlFile } from '../../host/input/yaml-file.js';
import { scratch } from '../support/cli.js';

/** `~` stands for a no-break space. */
const spaced = (text) => text.replaceAll('~', '\u00a0');
const open = (text) => new YamlFile(scratch({ 'a.yaml': spaced(text) })('a.yaml'));

it.each([
  ['a: 1\nb:~500k\n', { a: 1, b: '500k' }],
  ['a:\n~~-~{~b:~1,~c:~[x,~y]~}~#~note\n~~-~2~\n', { a: [{ b: 1, c: ['x', 'y'] }, 2] }],
  ['a:\u202f1\nb:\u30002', { a: 1, b: 2 }],
])('reads a no-break space between the tokens of %j as a space', (text, value) => {
  expect(open(text).read(z.unknown())).toEqual(value);
});

it.each(['a: x~y #~note\n', 'a: "x:~y"\n', 'a: x:~y\n', 'a: |\n  x:~y\n'])(
  'leaves the values and comments of %j alone',
  (text) => {
    expect(open(text).text).toBe(spaced(text));
  },
);

it('gives its size limit in KiB', () => {
  expect(() => open('#'.repeat(300_000))).toThrow('over the limit of 256 KiB');
});
