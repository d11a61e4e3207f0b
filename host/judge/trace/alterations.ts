// The releases of a message whose instances the campaign has dropped or delayed. REST-BUS.md, "Alterations".

/** Instances from `first` on and before `end`. */
export interface InstanceRange {
  first: number;
  end: number;
}

export interface Alterations {
  /** In the order of `first`. */
  dropped: InstanceRange[];
  delayed: (InstanceRange & { delayUs: number })[];
}

/** How many of the instances before this one are released. */
export function countReleased({ dropped }: Alterations, instance: number): number {
  let [count, coveredTo] = [instance, 0];
  for (const { first, end } of dropped) {
    count -= Math.max(0, Math.min(end, instance) - Math.max(first, coveredTo));
    coveredTo = Math.max(coveredTo, end);
  }
  return count;
}

/** The instance that has `count` released ones before it. */
function nthReleased({ dropped }: Alterations, count: number): number {
  let [instance, coveredTo] = [count, 0];
  for (const { first, end } of dropped) {
    if (instance >= first) instance += Math.max(0, end - Math.max(first, coveredTo));
    coveredTo = Math.max(coveredTo, end);
  }
  return instance;
}

/** From the message's offset to that instance's release, which a delayed one before it may hold back. */
export function alteredReleaseUs(alterations: Alterations, periodUs: number, count: number): number {
  return alterations.delayed.reduce(
    (latestUs, { first, end, delayUs }) => {
      const last = Math.min(count, countReleased(alterations, end) - 1);
      if (last < countReleased(alterations, first)) return latestUs;
      return Math.max(latestUs, nthReleased(alterations, last) * periodUs + delayUs);
    },
    nthReleased(alterations, count) * periodUs,
  );
}
