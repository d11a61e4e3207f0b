// The example's own tests, as a user copies them. Their run folders go to a scratch folder.
import { beforeEach } from 'vitest';
import '../../testbeds/my-ecu/ecu.test.js';
import { scratch } from '../support/cli.js';

beforeEach(() => {
  const before = process.cwd();
  process.chdir(scratch()());
  return () => process.chdir(before);
});
