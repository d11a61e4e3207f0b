/** Like `Promise.all`, but waits for all before it fails, so that no request is still under way at the teardown. */
export async function forAll<T, R>(items: readonly T[], action: (item: T) => Promise<R>): Promise<R[]> {
  const outcomes = await Promise.allSettled(items.map(action));
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
}
