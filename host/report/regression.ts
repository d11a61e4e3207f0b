// The reports of a suite. They derive from regress.json alone, and link to each run's own reports.
import { join } from 'node:path';
import type { CampaignComparison, Regression } from '../record/regression.js';
import { REPORT_FILES } from '../record/report-files.js';
import type { Finding } from '../record/results.js';
import { writeWhole } from '../record/run-folder.js';
import { formatJunit, outcomeOf, type JunitCase } from './junit.js';
import { escapeMarkdown } from './markdown.js';
import { formatFinding } from './run-text.js';
import { printable } from './table.js';
import { describeFinding } from './wording.js';

function outcomeWord({ verdict }: Pick<Regression, 'verdict'>): string {
  return verdict === 'fail' ? 'regression' : verdict;
}

function factsOf({ bench, retries, quarantine }: CampaignComparison): string {
  const firmware = [...new Set(bench.boards.map(({ fw }) => fw))];
  return [
    `${bench.kind} bench`,
    firmware.length > 0 && `firmware ${firmware.join(' and ')}`,
    retries > 0 && `${retries} ${retries === 1 ? 'retry' : 'retries'}`,
    quarantine !== undefined && `in quarantine: ${quarantine}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function formatRegression(regression: Regression): string {
  const campaigns = regression.campaigns.map(
    (campaign) =>
      printable(`${campaign.name}: ${outcomeWord(campaign)} (${factsOf(campaign)})`) +
      `\n${campaign.findings.map((finding) => `  ${formatFinding(finding)}`).join('')}`,
  );
  return `${campaigns.join('')}${regression.findings.map(formatFinding).join('')}\nVerdict: ${regression.verdict}\n`;
}

function formatSummary(regression: Regression): string {
  const list = (findings: Finding[]): string =>
    findings.map((finding) => `- ${escapeMarkdown(describeFinding(finding))}`).join('\n');
  const blocks = [
    `# ${escapeMarkdown(regression.name)}: ${outcomeWord(regression)}`,
    list(regression.findings),
    ...regression.campaigns.flatMap((campaign) => [
      `## ${escapeMarkdown(campaign.name)}: ${outcomeWord(campaign)}`,
      `${escapeMarkdown(factsOf(campaign))}. [Report](${encodeURIComponent(campaign.run)}/${REPORT_FILES.html})`,
      list(campaign.findings),
    ]),
  ];
  return `${blocks.filter((block) => block !== '').join('\n\n')}\n`;
}

function junitCase(campaign: CampaignComparison): JunitCase {
  const { name, verdict, quarantine, findings } = campaign;
  const isSkipped = quarantine !== undefined && verdict !== 'pass' && verdict !== 'error';
  const output = [factsOf(campaign), ...findings.map(describeFinding)].map(printable).join('\n');
  return { name, output, ...(isSkipped ? { skipped: printable(quarantine) } : outcomeOf(findings)) };
}

export function writeRegressionReports(regression: Regression, folder: string): void {
  const { name, startedAt, findings, campaigns } = regression;
  const cases = [{ name: 'the suite as a whole', ...outcomeOf(findings) }, ...campaigns.map(junitCase)];
  writeWhole(join(folder, REPORT_FILES.junit), formatJunit(name, [{ name, startedAt, cases }]));
  writeWhole(join(folder, REPORT_FILES.markdown), formatSummary(regression));
}
