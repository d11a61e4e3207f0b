/** A board's own time since the start, and its relation to the bus's. */
export interface BoardTime {
  nowUs(): number;
  toBusUs(boardUs: number): number;
}
