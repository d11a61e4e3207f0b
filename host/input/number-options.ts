import { InputError } from './input-error.js';

/** The values that a numeric option may have. Both ends belong to it. */
export interface NumberRange {
  least: number;
  /** Default: Infinity, which is then allowed itself. */
  most?: number;
  whole?: boolean;
}

/** Refuses a program's option that is given and is no number in its range. The error's place is the option's name. */
export function checkNumberOptions<Name extends string>(
  options: Partial<Record<NoInfer<Name>, number>>,
  ranges: Record<Name, NumberRange>,
): void {
  for (const [name, { least, most = Infinity, whole }] of Object.entries<NumberRange>(ranges)) {
    const value = options[name as Name];
    if (value === undefined) continue;
    const inRange = typeof value === 'number' && value >= least && value <= most;
    if (inRange && (!whole || Math.floor(value) === value)) continue;
    const range = most === Infinity ? `of ${least} or more` : `from ${least} to ${most}`;
    throw new InputError({ file: name }, `${value} is not allowed`, `give a ${whole ? 'whole ' : ''}number ${range}`);
  }
}
