/** Lets a flag be repeated. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
