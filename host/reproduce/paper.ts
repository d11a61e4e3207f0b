import type { Reproduction } from '../record/reproduction.js';

export interface PaperOptions {
  /** Shortens the simulations. The notes say how. */
  quick?: boolean;
  onProgress?: (fraction: number) => void;
}

export type PaperResults = Omit<Reproduction, 'bench' | 'plots'> & Partial<Pick<Reproduction, 'plots'>>;
