// Cuts a DBC file into statements. Real files break the grammar in small ways, so a keyword at the start of a line
// begins a new statement whether or not the last one had its semicolon. Only a comment may hold such a line.
import { InputError } from '../../../input/input-error.js';
import type { SetBuilder } from '../../set-builder.js';
import { quote } from '../../wording.js';

export interface Statement {
  /** Empty for a line that is no statement. */
  keyword: string;
  /** What follows the keyword, without the semicolon. */
  body: string;
  line: number;
}

const KEYWORDS = new Set(
  `VERSION NS_ NS_DESC_ BS_ BU_ BO_ SG_ EV_ CM_ BA_ BA_DEF_ BA_DEF_DEF_ BA_REL_ BA_DEF_REL_ BA_DEF_DEF_REL_ BA_SGTYPE_
  BA_DEF_SGTYPE_ BO_TX_BU_ BU_SG_REL_ BU_EV_REL_ BU_BO_REL_ CAT_ CAT_DEF_ FILTER VAL_ VAL_TABLE_ EV_DATA_ ENVVAR_DATA_
  SGTYPE_ SGTYPE_VAL_ SIG_TYPE_REF_ SIG_GROUP_ SIG_VALTYPE_ SIGTYPE_VALTYPE_ SG_MUL_VAL_`.split(/\s+/),
);
const ONE_LINE = new Set(['VERSION', 'BS_', 'BO_', 'SG_']);

/** Statements that have no semicolon count as complete when a message has its sender, and a signal its unit. */
const LAST_PART = new Map([
  ['BO_', /:\s*\d+\s+\S/],
  ['SG_', /"/],
]);

const WORD_AHEAD = /[ \t]*(\w{1,20})/y;
const COMMENT_HEAD = /[^";]{0,512}"/y;
const SWALLOWED_ATTRIBUTE = /\nBA_[A-Z_ ]{1,24}"/;
const CLOSES_COMMENT = /[ \t]*(;|\n|$)/y;
const SEMICOLON_AHEAD = /[ \t]*;/y;

export function isDbc(text: string): boolean {
  const opening = /^\s*(VERSION[ \t]*"|(NS_|BS_|BU_)[ \t]*:|BO_[ \t]+\d|(CM_|BA_DEF_|VAL_TABLE_)[ \t])/;
  return opening.test(text) || (text.includes('\nBO_ ') && (text.includes('\nBU_') || text.startsWith('//')));
}

export class StatementScanner {
  private position = 0;
  private line = 1;

  constructor(
    private readonly text: string,
    private readonly set: SetBuilder,
  ) {}

  *statements(): Generator<Statement> {
    for (this.skipSpace(); this.position < this.text.length; this.skipSpace()) {
      const keyword = this.keywordAt(this.position);
      if (keyword === undefined) {
        yield this.skipStrayLine();
        continue;
      }
      const start = this.position + keyword.length;
      const end = this.endOf(keyword, start);
      yield { keyword, body: this.text.slice(start, end), line: this.line };
      this.moveTo(end);
    }
  }

  private moveTo(end: number): void {
    for (; this.position < end; this.position += 1) if (this.text[this.position] === '\n') this.line += 1;
  }

  private skipSpace(): void {
    const next = /[^\s;]/g;
    next.lastIndex = this.position;
    this.moveTo(next.exec(this.text)?.index ?? this.text.length);
  }

  private matchAt(pattern: RegExp, position: number): RegExpExecArray | null {
    pattern.lastIndex = position;
    return pattern.exec(this.text);
  }

  private keywordAt(position: number): string | undefined {
    const word = this.matchAt(WORD_AHEAD, position)?.[1];
    return word !== undefined && KEYWORDS.has(word) ? word : undefined;
  }

  private endOfLine(position: number): number {
    const end = this.text.indexOf('\n', position);
    return end < 0 ? this.text.length : end;
  }

  private cutOff(): InputError {
    const problem = 'the file ends in the middle of this statement';
    return new InputError(this.set.at(this.line), problem, 'complete it, or get a whole copy of the file');
  }

  private skipStrayLine(): Statement {
    const end = this.endOfLine(this.position);
    const content = this.text.slice(this.position, end);
    if (end === this.text.length && [...KEYWORDS].some((keyword) => keyword.startsWith(content))) throw this.cutOff();
    if (!content.startsWith('//')) {
      this.set.warn('stray', this.line, `${quote(content.slice(0, 50))} is no DBC statement; skipped`);
    }
    this.moveTo(end);
    return { keyword: '', body: content, line: this.line };
  }

  private endOf(keyword: string, start: number): number {
    if (keyword === 'NS_' || keyword === 'BU_') return this.endOfNameList(keyword, start);
    if (keyword === 'CM_') return this.endOfComment(start);
    if (!ONE_LINE.has(keyword)) return this.endOfStatement(start);
    const end = this.endOfLine(start);
    if (end === this.text.length && LAST_PART.get(keyword)?.test(this.text.slice(start)) === false) throw this.cutOff();
    return end;
  }

  /** Both lists may go on over lines of bare words. Those of NS_ are keywords themselves. */
  private endOfNameList(keyword: string, start: number): number {
    let end = this.endOfLine(start);
    while (end < this.text.length) {
      const next = this.endOfLine(end + 1);
      if (/[^\w\s]/.test(this.text.slice(end, next)) || (keyword === 'BU_' && this.keywordAt(end + 1))) break;
      end = next;
    }
    return end;
  }

  private endOfStatement(start: number): number {
    const { text } = this;
    let quoted = false;
    for (let at = start; at < text.length; at += 1) {
      const character = text[at];
      if (character === '"') quoted = !quoted;
      else if (character === '\\' && text[at + 1] === '"' && !this.matchAt(SEMICOLON_AHEAD, at + 2)) at += 1;
      else if (character === ';' && !quoted) return at;
      else if (character === '\n' && this.keywordAt(at + 1)) return at;
    }
    // Without a line end, even a last number may have lost digits.
    if (!text.endsWith('\n')) throw this.cutOff();
    return text.length;
  }

  /** Editors leave quotes in a comment unescaped, so only one that ends the statement or its line closes it. */
  private endOfComment(start: number): number {
    const { text } = this;
    const head = this.matchAt(COMMENT_HEAD, start)?.[0];
    if (head === undefined) return this.endOfStatement(start);
    for (let at = text.indexOf('"', start + head.length); at >= 0; at = text.indexOf('"', at + 1)) {
      if (!this.matchAt(CLOSES_COMMENT, at + 1) || this.isEscaped(at)) continue;
      if (!SWALLOWED_ATTRIBUTE.test(text.slice(start, at))) return at + 1;
      throw new InputError(this.set.at(this.line), 'this comment runs on into the attributes', 'end it with ";');
    }
    throw this.cutOff();
  }

  /**
   * A comment may end in a backslash: a Windows path, or the second byte of a GBK character. So `\";` is an escape
   * only if the next quote goes on with this comment, rather than opening a string of another statement.
   */
  private isEscaped(at: number): boolean {
    if (this.text[at - 1] !== '\\') return false;
    if (!this.matchAt(SEMICOLON_AHEAD, at + 1)) return true;
    const next = this.text.indexOf('"', at + 1);
    return next >= 0 && (this.text[next - 1] === '\\' || this.matchAt(SEMICOLON_AHEAD, next + 1) !== null);
  }
}
