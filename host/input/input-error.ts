/** Where in the user's input a problem lies. `file` may also be a flag or an argument. */
export interface Place {
  file: string;
  line?: number;
}

export function formatPlace({ file, line }: Place): string {
  return line === undefined ? file : `${file}:${line}`;
}

/** Bad usage or input. The command line prints the message alone and exits with 2. */
export class InputError extends Error {
  override readonly name = 'InputError';
  /** Another name for `fix`. */
  readonly mend: string;

  /**
   * @param place The file and line, or the flag or key.
   * @param problem What is wrong.
   * @param fix What the user can do about it.
   */
  constructor(
    readonly place: Place,
    readonly problem: string,
    readonly fix: string,
  ) {
    super(`${formatPlace(place)}: ${problem}; ${fix}`);
    this.mend = fix;
  }
}
