/** The bench failed, which says nothing about the system under test. */
export class BenchError extends Error {
  override readonly name = 'BenchError';

  /**
   * @param message What failed, and how to fix it.
   * @param part The label of the board or monitor that a restart might fix, if there is one.
   */
  constructor(
    message: string,
    readonly part?: string,
  ) {
    super(message);
  }
}

/** The outcome of a step, or the bench's failure in its place. Any other error is thrown. */
export async function orBenchError<T>(step: Promise<T>): Promise<T | BenchError> {
  try {
    return await step;
  } catch (error) {
    if (error instanceof BenchError) return error;
    throw error;
  }
}
