// Fits lines, and pairs of parallel lines, to the points (instance number, time) of a message.

/** The corners of the lower (side 1) or upper (side −1) convex hull. */
function hull(times: number[], side: 1 | -1): number[] {
  const corners: number[] = [];
  for (let index = 0; index < times.length; index++) {
    while (
      corners.length > 1 &&
      side * (slope(times, corners.at(-2)!, corners.at(-1)!) - slope(times, corners.at(-1)!, index)) >= 0
    ) {
      corners.pop();
    }
    corners.push(index);
  }
  return corners;
}

export function slope(times: number[], from: number, to: number): number {
  return (times[to]! - times[from]!) / (to - from);
}

/** The slope of the line below all points that is nearest to them in sum (Moon, Skelly and Towsley 1999). */
export function envelopeSlope(times: number[]): number {
  const corners = hull(times, 1);
  const after = corners.findIndex((corner) => corner > (times.length - 1) / 2);
  return slope(times, corners[after - 1]!, corners[after]!);
}

/** The slope of the narrowest band that holds all points. One of its edges is an edge of the hull. */
export function narrowestSlope(times: number[]): number {
  const hulls = [hull(times, 1), hull(times, -1)];
  const slopes = hulls.flatMap((corners) => corners.slice(1).map((corner, at) => slope(times, corners[at]!, corner)));
  const corners = hulls.flat();
  const widths = slopes.map((periodUs) => {
    const offsets = corners.map((corner) => times[corner]! - corner * periodUs);
    return Math.max(...offsets) - Math.min(...offsets);
  });
  return slopes[widths.indexOf(Math.min(...widths))]!;
}
