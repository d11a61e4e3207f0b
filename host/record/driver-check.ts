/** What the driver check did before the first case. What it found is among the run's findings. */
export interface DriverCheckResult {
  /** The nodes that were provoked, each with the situations that it was put in. */
  nodes: { name: string; probes: string[]; busTimeUs: number }[];
  /** What kept it from checking more. */
  limits: string[];
}
