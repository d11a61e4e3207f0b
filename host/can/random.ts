/** Scrambles 32 bits one to one: the finaliser of MurmurHash3. The result is signed, which V8 need not box. */
function mix(value: number): number {
  let x = value;
  x = Math.imul(x ^ (x >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

const GOLDEN_RATIO = 0x9e3779b9 | 0;

/** The seeded generator that the firmware protocol prescribes. It is 32-bit, so that firmware draws the same numbers. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = mix(seed);
  }

  nextUint32(): number {
    this.state = (this.state + GOLDEN_RATIO) | 0;
    return mix(this.state) >>> 0;
  }

  /** Uniform between 0 and 1, and never either. */
  fraction(): number {
    return (this.nextUint32() + 0.5) / 2 ** 32;
  }

  /** Uniform from `least` to `most`, both included. */
  integer(least: number, most: number): number {
    return least + (this.nextUint32() % (most - least + 1));
  }

  exponential(mean: number): number {
    return -mean * Math.log(this.fraction());
  }
}

/** What `nextUint32` gives after `index` earlier calls, without making them. */
export function nthUint32(seed: number, index: number): number {
  return mix((mix(seed) + Math.imul(index + 1, GOLDEN_RATIO)) | 0) >>> 0;
}

/** A seed of its own for each named use of one seed, so that adding a use shifts no other. */
export function deriveSeed(seed: number, ...names: (string | number)[]): number {
  let hash = mix(seed);
  for (const character of names.join('\0')) hash = mix(hash + GOLDEN_RATIO + character.codePointAt(0)!);
  return hash >>> 0;
}
