import type { Reproduction } from '../record/reproduction.js';

export interface PaperOptions {
  /** Shortens the simulations. The notes say how. */
  quick?: boolean;
  /** Called with the share of the work that is done, from 0 to 1. */
  onProgress?: (fraction: number) => void;
}

export type PaperResults = Omit<Reproduction, 'bench' | 'summaries' | 'plots'> & Partial<Pick<Reproduction, 'plots'>>;
