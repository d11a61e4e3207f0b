import { fileURLToPath, URL } from 'node:url';
import { defineConfig } from 'vitest/config';

// The time limits only catch a hang. Speed is measured by `npm run bench`.
const SLOW = { testTimeout: 300_000, hookTimeout: 300_000 };

export default defineConfig({
  test: {
    maxWorkers: '100%',
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/samples/**'],
          testTimeout: 120_000,
          // The example's tests import the package by its name, as a user's do.
          alias: { canrig: fileURLToPath(new URL('host/index.ts', import.meta.url)) },
        },
      },
      // These need the Debian packages in .ci/packages.
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], ...SLOW } },
      // These also need the public DBC files and captures in the folder that CANRIG_SAMPLES names.
      { test: { name: 'samples', include: ['test/samples/**/*.test.ts'], ...SLOW } },
    ],
  },
});
