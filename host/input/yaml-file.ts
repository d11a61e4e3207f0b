import { dirname } from 'node:path';
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, type Document } from 'yaml';
import { InputError, type Place } from './input-error.js';
import { KeySource, type KeyPath } from './key-source.js';
import { readTextFile } from './text-file.js';
import { withPlainSpaces } from './yaml-spaces.js';

export type { KeyPath };

export const MAX_YAML_BYTES = 256 * 1024;
const MAX_ALIAS_USES = 1000;

/** A YAML file that can say on which line each of its values stands. */
export class YamlFile extends KeySource {
  readonly text: string;
  readonly warnings: string[];

  protected readonly folder: string;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(
    readonly path: string,
    namedAt?: Place,
  ) {
    super();
    const { text, warnings } = readTextFile(path, { maxBytes: MAX_YAML_BYTES, namedAt });
    this.text = withPlainSpaces(text);
    this.warnings = warnings;
    this.folder = dirname(path);
    // The parser's own check for repeated keys takes quadratic time.
    const options = { lineCounter: this.lines, prettyErrors: false, uniqueKeys: false, merge: true };
    this.document = parseDocument(this.text, { ...options, logLevel: 'error' });
    const [problem] = [...this.document.errors, ...this.document.warnings];
    if (problem) throw new InputError(this.placeAt(problem.pos[0]), problem.message, fixFor(problem.code));
    this.refuseRepeatedKeys();
  }

  /** The line of a value, or of its nearest parent if the file lacks the value. */
  placeOf(path: KeyPath): Place {
    let node: unknown = this.document.contents;
    let offset = startOf(node) ?? 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      node = isSeq(node) && typeof step === 'number' ? node.items[step] : pair?.value;
      offset = startOf(pair ? pair.key : node) ?? offset;
    }
    return this.placeAt(offset);
  }

  private placeAt(offset: number): Place {
    return { file: this.path, line: Math.max(1, this.lines.linePos(offset).line) };
  }

  private refuseRepeatedKeys(): void {
    visit(this.document, {
      Map: (_, map) => {
        const seen = new Set<string>();
        for (const key of map.items.map((pair) => pair.key).filter(isScalar)) {
          const name = String(key.value);
          if (seen.has(name))
            throw new InputError(this.placeAt(startOf(key) ?? 0), `${name} is given twice`, 'keep one');
          seen.add(name);
        }
      },
    });
  }

  protected toValue(): unknown {
    const aliasOffsets: number[] = [];
    visit(this.document, (_, node) => void (isAlias(node) && aliasOffsets.push(startOf(node) ?? 0)));
    try {
      if (aliasOffsets.length > MAX_ALIAS_USES) throw new RangeError(`there are more than ${MAX_ALIAS_USES}`);
      return this.document.toJS({ maxAliasCount: MAX_ALIAS_USES });
    } catch (error) {
      const problem = `the YAML aliases cannot be expanded (${(error as Error).message})`;
      throw new InputError(this.placeAt(aliasOffsets[0] ?? 0), problem, 'write the values out');
    }
  }
}

function startOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}

function fixFor(code: string): string {
  if (code === 'TAB_AS_INDENT') return 'indent with spaces';
  if (code === 'MULTIPLE_DOCS') return 'keep one document in a file';
  return 'this is not valid YAML, so check the indentation, brackets and quotes';
}
