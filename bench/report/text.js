import { problemsOf, tablesOf } from './tables.js';

function aligned(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
}

/** One workload's result, for a terminal. */
export function plainText(result) {
  const tables = tablesOf(result).map(({ title, rows }) =>
    [title, ...aligned(rows).map((row) => `  ${row.join('   ')}`.trimEnd())].join('\n'),
  );
  return `${[...tables, ...problemsOf(result)].join('\n')}\n`;
}

export function markdownRows([heading, ...body]) {
  return [heading, heading.map(() => '---'), ...body].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

function markdownTable({ title, rows }) {
  return `${title.replace(/^[^:]+/, '**`$&`**')}\n\n${markdownRows(rows)}`;
}

export function markdown(results, paragraphs) {
  const sections = results.flatMap((result) => [
    ...tablesOf(result).map(markdownTable),
    ...problemsOf(result).map((problem) => problem.split('\n')[0]),
  ]);
  return `${[...paragraphs, ...sections].join('\n\n')}\n`;
}

export function summary(results) {
  const verdicts = results.flatMap(tablesOf).flatMap((table) => table.verdicts);
  const missed = verdicts.filter((verdict) => !verdict.met);
  const problems = results.flatMap(problemsOf).map((problem) => problem.split('\n')[0]);
  const count = verdicts.length > 0 ? [`${verdicts.length - missed.length} of ${verdicts.length} goals met.`] : [];
  return [...count, ...missed.map(({ what }) => `Missed ${what}`), ...problems];
}
