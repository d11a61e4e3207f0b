import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

/** The floors, from the ground up. A folder imports from the floors below its own. docs/architecture.md draws them. */
const FLOORS = [
  ['can'],
  ['input', 'firmware-protocol', 'protocols'],
  ['messages', 'sim', 'bench'],
  ['model', 'capture'],
  ['record'],
  ['campaign'],
  ['judge', 'virtual-bench'],
  ['run'],
  ['extensions'],
  ['analysis', 'search', 'regress', 'reproduce', 'replay', 'recording', 'gateway', 'capture-check', 'bench-setup'],
  ['report'],
  ['server', 'script'],
  ['cli'],
];

/** Folders that may use only some of what lies below them. */
const ONLY = {
  // The model and the simulator are evidence for each other only while they share no code but the frame format.
  model: ['can', 'messages'],
  sim: ['can', 'protocols', 'firmware-protocol'],
  // A report derives from the record alone.
  report: ['can', 'record'],
  // These reach the simulator through the drivers, as they reach boards.
  campaign: ['can', 'input', 'firmware-protocol', 'protocols', 'messages', 'bench', 'model', 'capture', 'record'],
  judge: ['can', 'input', 'firmware-protocol', 'protocols', 'messages', 'bench', 'model', 'record', 'campaign'],
};

function importRule(folder, below) {
  const allowed = ONLY[folder] ?? below;
  const forbidden = FLOORS.flat().filter((other) => other !== folder && !allowed.includes(other));
  const message = `${folder} may import only: ${allowed.join(', ') || 'nothing'}.`;
  const root = folder === 'firmware-protocol' ? folder : `host/${folder}`;
  // One rule for each depth, so that a subfolder such as cli/search is not taken for the floor of that name.
  return [1, 2, 3, 4].map((depth) => {
    const targets = [...forbidden.map((name) => `${name}\\x2F`), 'index\\.js$'].join('|');
    const regex = `^(\\.\\.\\x2F){${depth},}(host\\x2F)?(${targets})`;
    return {
      files: [`${root}/${'*/'.repeat(depth - 1)}*.ts`],
      rules: {
        'no-restricted-imports': ['error', { patterns: [{ regex, message }] }],
        'no-restricted-syntax': ['error', { selector: `ImportExpression[source.value=/${regex}/]`, message }],
      },
    };
  });
}

export default defineConfig(
  { ignores: ['build', 'dist', 'runs'] },
  js.configs.recommended,
  typescript.configs.strict,
  {
    languageOptions: { globals: { process: 'readonly' } },
    // With noUncheckedIndexedAccess, `!` marks an index that the surrounding code has bounded.
    rules: { '@typescript-eslint/no-non-null-assertion': 'off', eqeqeq: 'error' },
  },
  {
    files: ['host/**/*.ts', 'firmware-protocol/**/*.ts', 'scripts/**/*.ts'],
    languageOptions: { parserOptions: { project: './tsconfig.check.json', tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  FLOORS.flatMap((floor, index) => floor.flatMap((folder) => importRule(folder, FLOORS.slice(0, index).flat()))),
);
