/** What the driver check did before the first case. What it found is among the run's findings. */
export interface DriverCheckResult {
  /** The nodes that were provoked, each with the situations that it was put in. */
  nodes: { name: string; probes: string[]; busTimeUs: number }[];
  /** What kept it from checking more. */
  limits: string[];
}

/** Shards may run on different boards, so the joined run claims only the probes that each of them made. */
export function joinDriverChecks(checks: DriverCheckResult[]): DriverCheckResult | undefined {
  const [first] = checks;
  if (!first) return undefined;
  const isInAll = (name: string, probe: string): boolean =>
    checks.every(({ nodes }) => nodes.some((node) => node.name === name && node.probes.includes(probe)));
  const nodes = first.nodes
    .map((node) => ({ ...node, probes: node.probes.filter((probe) => isInAll(node.name, probe)) }))
    .filter(({ probes }) => probes.length > 0);
  return { nodes, limits: [...new Set(checks.flatMap(({ limits }) => limits))] };
}
