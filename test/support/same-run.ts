// What a run in real time must share with one in process, however loaded the machine is.

/** A request that timed out once is sent again, which changes nothing that was measured. An adapter's stamps are coarser. */
export function asMeasured(results) {
  const cases = results.cases.map((result) => ({
    ...result,
    retries: undefined,
    trace: { instances: result.trace.instances },
    findings: result.findings.filter(({ kind }) => kind !== 'retries'),
  }));
  return { ...results, cases };
}

/** Each node has a serial line of its own, so only the order of one node's lines is fixed. */
export function byNode(jsonLines: string) {
  const lines = jsonLines.trimEnd().split('\n');
  return lines.map((line) => JSON.parse(line)).toSorted((a, b) => a.node.localeCompare(b.node));
}

/** The virtual slcan adapter logs no error frames. */
export function withoutErrorFrames(log: string) {
  return log.replace(/^\S+ \S+ 2[0-9A-F]{7}#.*\n/gm, '');
}
