// What `reproduce` returns, and `canrig reproduce --json` prints.

/** `undecided` means that our confidence interval is too wide to tell. docs/papers.md has the rule. */
export type FigureVerdict = 'reproduces' | 'undecided' | 'differs';

/** One published figure beside ours, both in the paper's unit. */
export interface ReproducedRow {
  paper: string;
  /** The table, figure or section of the paper that the row is summarised under. */
  table: string;
  figure: string;
  published: number;
  /** The published figure with the digits that the paper prints, such as `28.0`. */
  printed: string;
  /** Present if the paper states a limit and not a value. */
  limit?: 'at most' | 'at least';
  computed: number;
  /** `within the sweep` is never given. It stays in the type so that programs which test for it compile. */
  verdict: FigureVerdict | 'within the sweep';
  unit?: string;
  /** Half the width of the 95 % confidence interval of `computed`. */
  margin?: number;
  /**
   * (computed − published) / published, so 0.05 is 5 % high. It is 0 for a limit that is kept, and null where only the
   * published figure is 0.
   */
  relativeDifference: number | null;
}

/** How close the rows of one table of a paper come. */
export interface TableSummary {
  paper: string;
  table: string;
  /** The number of rows with each verdict. */
  verdicts: Record<FigureVerdict, number>;
  /** The median of the rows' relative differences, without their signs. Null if no row has one. */
  medianRelativeDifference: number | null;
}

/** Figures behind the rows, for which the paper has no cell. */
export interface DetailTable {
  paper: string;
  title: string;
  columns: string[];
  rows: (string | number)[][];
}

export interface Curve {
  name: string;
  /** `computed` by a formula, and not measured on the bench. */
  kind: 'measured' | 'computed';
  /** Curves of one group have one colour. */
  group: number;
  points: [x: number, y: number][];
}

/** One of a paper's figures, drawn from our results. */
export interface Plot {
  paper: string;
  title: string;
  xTitle: string;
  /** Makes the y axis logarithmic, between these powers of ten. Points outside are left out. */
  decades?: [least: number, most: number];
  curves: Curve[];
}

/** The published figures of one paper or several, beside those of canrig's models and simulator. */
export interface Reproduction {
  /** No figure comes from hardware. */
  bench: { kind: 'simulated' };
  /** One for each published figure. */
  rows: ReproducedRow[];
  /** One for each table of a paper, in the order of the rows. */
  summaries: TableSummary[];
  /** Our own figures behind the rows. */
  tables: DetailTable[];
  /** Remarks that each start with their paper's name, and last the rule behind the verdicts. */
  notes: string[];
  /** The papers' plots, drawn from our results. */
  plots: Plot[];
}
