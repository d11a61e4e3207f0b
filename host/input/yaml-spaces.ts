// Text copied from a web page or a word processor has no-break spaces, which YAML takes for letters.
import { CST, Lexer, parseDocument } from 'yaml';

const OTHER_SPACES = /[\u00a0\u2000-\u200a\u202f\u205f\u3000]/g;

/** The lexer adds these tokens, which are not in the text. */
const MARKERS = [CST.DOCUMENT, CST.FLOW_END, CST.SCALAR];

/** Makes a plain space of each that indents or separates. Those inside a value or a comment stay. */
export function withPlainSpaces(text: string): string {
  const allPlain = text.replace(OTHER_SPACES, ' ');
  if (allPlain === text) return text;
  let repaired = '';
  for (const token of new Lexer().lex(allPlain)) {
    if (MARKERS.includes(token)) continue;
    repaired += /^[ \t]+$/.test(token) ? token : text.slice(repaired.length, repaired.length + token.length);
  }
  // In `name: Test:<no-break space>A` the character is what keeps the value in one piece.
  return !isValid(repaired) && isValid(text) ? text : repaired;
}

function isValid(text: string): boolean {
  return parseDocument(text, { uniqueKeys: false, prettyErrors: false }).errors.length === 0;
}
