// The entry of each thread of a `CasePool`.
import { openCaseWorker } from '../run/case-worker.js';
import { PROTOCOLS } from './registry.js';

export default await openCaseWorker(PROTOCOLS);
