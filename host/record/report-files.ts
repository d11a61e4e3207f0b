/** What `canrig report` writes into a run folder. */
export const REPORT_FILES = {
  html: 'report.html',
  junit: 'junit.xml',
  markdown: 'report.md',
  messages: 'report.csv',
  cases: 'report-cases.csv',
  expectations: 'report-expectations.csv',
} as const;
