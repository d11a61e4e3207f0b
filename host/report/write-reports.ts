import { appendFileSync, existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { openCaseDetail } from '../record/case-detail.js';
import { REPORT_FILES } from '../record/report-files.js';
import { readRunSoFar } from '../record/run-so-far.js';
import type { CaseResult, MessageResult, RunResults } from '../record/results.js';
import { RUN_FILES } from '../record/run-folder.js';
import { casesCsv, expectationsCsv, messagesCsv } from './csv.js';
import type { Explained } from './html/explanation.js';
import type { Markup } from './html/markup.js';
import { caseSection, formatHtml } from './html/page.js';
import { formatJunit, suiteOf } from './junit.js';
import { formatMarkdown } from './markdown.js';
import { hexOf, problemsOf, worstCasesFirst, worstFirst } from './wording.js';
import { readDriverMoment } from './worst-case/driver-moment.js';
import { readEpisode } from './worst-case/episode.js';
import { readMoment } from './worst-case/moment.js';
import { formatEpisodeVcd } from './worst-case/vcd.js';

/** Cases are detailed, the worst first, while the page has room. That keeps it under 5 MB. */
const MOST_CASES = 24;
const DETAIL_BYTES = 3.5e6;
const EXPLAINED_MESSAGES = 3;
const MOST_MOMENTS = 4;

/** What the HTML report shows in detail. */
export interface ReportOptions {
  /** Which cases the page details. The default is the worst. */
  cases?: (result: CaseResult) => boolean;
  /** Whose worst instance is explained. The default is the worst message of each case, and two more with problems. */
  explain?: (message: MessageResult) => boolean;
}

/** Writes and then renames, so that a reader gets the old report or the new one, never a part. */
function writePieces(path: string, pieces: Iterable<string>): string {
  const part = `${path}.${process.pid}.part`;
  try {
    writeFileSync(part, '');
    for (const piece of pieces) appendFileSync(part, piece);
    renameSync(part, path);
  } finally {
    rmSync(part, { force: true });
  }
  return path;
}

function toExplain({ messages }: CaseResult, { explain }: ReportOptions): MessageResult[] {
  const measured = worstFirst(messages).filter(({ measuredUs }) => measuredUs !== null);
  if (explain) return measured.filter(explain);
  return measured.filter((message, rank) => rank === 0 || problemsOf(message).length > 0).slice(0, EXPLAINED_MESSAGES);
}

function detailCases(folder: string, results: RunResults, options: ReportOptions): [Map<string, Markup>, string[]] {
  const sections = new Map<string, Markup>();
  const written: string[] = [];
  let bytes = 0;
  for (const result of worstCasesFirst(results.cases.filter(options.cases ?? Boolean)).slice(0, MOST_CASES)) {
    const detail = openCaseDetail(folder, result.name);
    const explained = toExplain(result, options).flatMap((message): Explained[] => {
      const episode = readEpisode({ results, result, detail }, message);
      const name = `worst-${hexOf(message)}.vcd`;
      return episode ? [{ episode, vcd: { name, text: formatEpisodeVcd(episode, results.bench) } }] : [];
    });
    const moments = result.findings
      .filter(({ moment }) => moment)
      .slice(0, MOST_MOMENTS)
      .flatMap((finding) => readMoment({ results, result, detail }, finding) ?? []);
    const section = caseSection(results, { result, detail, moments, explained, open: sections.size === 0 });
    bytes += Buffer.byteLength(section.text);
    if (bytes > DETAIL_BYTES && sections.size > 0) break;
    sections.set(result.name, section);
    for (const { vcd } of explained) {
      const path = join(folder, RUN_FILES.cases, result.name, vcd.name);
      if (existsSync(dirname(path))) written.push(writePieces(path, [vcd.text]));
    }
  }
  return [sections, written];
}

/**
 * Writes a run's HTML, JUnit, Markdown and CSV reports into its folder, and returns their paths, the HTML page first.
 * @param folder The run folder.
 * @param options The cases and messages to show in detail.
 */
export function writeReports(folder: string, options: ReportOptions = {}): string[] {
  const { results, inputs } = readRunSoFar(folder);
  const [sections, waveforms] = detailCases(folder, results, options);
  const write = (name: string, pieces: Iterable<string>): string => writePieces(join(folder, name), pieces);
  const others = [
    write(REPORT_FILES.junit, [formatJunit(results.name, [suiteOf(results, inputs.startedAt)])]),
    write(REPORT_FILES.markdown, [formatMarkdown(results, inputs.startedAt)]),
    write(REPORT_FILES.messages, messagesCsv(results)),
    write(REPORT_FILES.cases, casesCsv(results)),
  ];
  if (results.cases.some(({ expectations }) => expectations))
    others.push(write(REPORT_FILES.expectations, expectationsCsv(results)));
  const moments = results.findings
    .flatMap((each) => readDriverMoment(folder, results, each) ?? [])
    .slice(0, MOST_MOMENTS);
  // The page comes last, so a folder that has it has the rest.
  return [write(REPORT_FILES.html, [formatHtml(results, inputs, sections, moments)]), ...others, ...waveforms];
}
