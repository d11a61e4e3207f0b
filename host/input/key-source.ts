// Where a user's settings come from: a YAML file, or an object of the same shape that a program made.
import { isAbsolute, join } from 'node:path';
import type { z } from 'zod';
import { InputError, type Place } from './input-error.js';
import { explainIssue, type ExplainedIssue } from './schema.js';

/** The keys and indexes that lead to a value. */
export type KeyPath = readonly PropertyKey[];

/** Settings that can say where each of their values stands. */
export abstract class KeySource {
  /** The file, or what errors call the object. */
  abstract readonly path: string;
  abstract readonly warnings: string[];
  /** The folder that relative paths start from. */
  protected abstract readonly folder: string;

  abstract placeOf(path: KeyPath): Place;
  protected abstract toValue(): unknown;

  /** All the settings as the schema's type. The problem that stands first is thrown. */
  read<T>(schema: z.ZodType<T>): T {
    const result = schema.safeParse(this.toValue(), { reportInput: true });
    if (result.success) return result.data;
    const explained = result.error.issues.map(explainIssue);
    // A misspelt key also makes a required one seem missing, and is the better thing to report.
    const rank = ({ path, missing }: ExplainedIssue): number =>
      missing ? Number.MAX_SAFE_INTEGER : (this.placeOf(path).line ?? 0);
    const { path, problem, fix } = explained.sort((a, b) => rank(a) - rank(b))[0]!;
    throw this.error(path, problem, fix);
  }

  /** Resolves a path that the settings name. */
  beside(path: string): string {
    return isAbsolute(path) ? path : join(this.folder, path);
  }

  error(path: KeyPath, problem: string, fix: string): InputError {
    return new InputError(this.placeOf(path), problem, fix);
  }
}

/** A program's object. It has no lines, so a place is a key, such as `campaign.faults[0].node`. */
export class ObjectSource extends KeySource {
  readonly warnings = [];

  constructor(
    readonly path: string,
    private readonly value: unknown,
    protected readonly folder: string,
  ) {
    super();
  }

  placeOf(path: KeyPath): Place {
    const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${String(step)}`));
    return { file: this.path + steps.join('') };
  }

  protected toValue(): unknown {
    return asYamlValue(this.value);
  }
}

/** YAML has no `undefined` and no Map: such a key counts as absent, and a Map as a mapping. */
function asYamlValue(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(asYamlValue);
  if (typeof value !== 'object' || value === null) return value;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(
    entries.filter(([, entry]) => entry !== undefined).map(([key, entry]) => [key, asYamlValue(entry)]),
  );
}
