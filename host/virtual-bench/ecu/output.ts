import { stripVTControlCharacters } from 'node:util';

const KEPT_CHARACTERS = 16_384;
const QUOTED_CHARACTERS = 600;
/** More than this within a second is a flood. */
export const MAX_OUTPUT_CHARACTERS = 4 * 2 ** 20;
export const OUTPUT_FLOOD = 'floods its output: it printed more than 4 MiB within a second';

/** The end of what a device printed during one case. */
export class DeviceOutput {
  text = '';
  private windowStartMs = 0;
  private characters = 0;

  constructor(private readonly onFlood: (problem: string) => void) {}

  add(text: string): void {
    this.text = (this.text + text).slice(-KEPT_CHARACTERS);
    if (performance.now() - this.windowStartMs > 1000) [this.windowStartMs, this.characters] = [performance.now(), 0];
    this.characters += text.length;
    if (this.characters > MAX_OUTPUT_CHARACTERS) this.onFlood(OUTPUT_FLOOD);
  }

  /** Its last words on one line, for a finding. */
  get quote(): string {
    const lines = stripVTControlCharacters(this.text).split(/[\r\n]+/);
    const joined = lines
      .map((line) => line.replace(/[\s\p{Cc}]+/gu, ' ').trim())
      .filter(Boolean)
      .join(' | ');
    return joined.length > QUOTED_CHARACTERS ? `…${joined.slice(-QUOTED_CHARACTERS)}` : joined;
  }
}
