// Turns a workload's entries into tables of `{ title, rows, verdicts }`, whose first row is the heading.
import { labelOf, roster } from '../harness/roster.js';
import { formatNumber, formatRatio, median, ratio, valuesOf } from './statistics.js';

/** A figure may be this many times as bad as the baseline's. */
const BASELINE_MARGIN = 1.05;

export function isOurs({ contender }) {
  return Boolean(roster[contender]?.io) && !roster[contender].subject;
}

class Table {
  rows = [];
  verdicts = [];

  constructor(workload, metric) {
    this.title = `${workload.name}: ${metric.unit}`;
  }

  judge(what, goal, met) {
    this.verdicts.push({ what, met });
    return `${goal}: ${met ? 'met' : 'missed'}`;
  }

  dropEmptyColumns() {
    const used = (_, column) => this.rows.slice(1).some((row) => row[column]);
    this.rows = this.rows.map((row) => row.filter(used));
    return this;
  }
}

function comparison(workload, metric, entries) {
  const table = new Table(workload, metric);
  const subjects = entries.filter(isOurs);
  const against = (entry, subject) => {
    const baselineFor = roster[entry.contender]?.subject;
    if (isOurs(entry) || (baselineFor && baselineFor !== subject.contender)) return ['', ''];
    const [theirs, ours] = [valuesOf(entry, metric), valuesOf(subject, metric)];
    const reached = metric.higherIsBetter ? ratio(ours, theirs) : ratio(theirs, ours);
    const { io } = roster[subject.contender];
    const goals = { container: workload.goals, io_uring: workload.ringGoals, portable: workload.portableGoals }[io];
    const goal = metric.unjudged ? undefined : goals?.[entry.contender];
    const what = `${workload.name} (${io}) against ${labelOf(entry.contender)}`;
    // A figure with a limit of its own may be near zero, where a ratio says nothing.
    if (baselineFor && !metric.limit) {
      return [formatRatio(reached), table.judge(what, 'within 5 %', reached.median >= 1 / BASELINE_MARGIN)];
    }
    return [formatRatio(reached), goal ? table.judge(what, goal, reached.median >= goal) : ''];
  };
  const ratioHeadings = subjects.flatMap(({ contender }) => [`Ratio, ${roster[contender].io}`, 'Goal']);
  table.rows.push(['Contender', 'Median', 'Goal', ...ratioHeadings]);
  for (const entry of entries) {
    const label = labelOf(entry.contender);
    const value = median(valuesOf(entry, metric));
    const limited = metric.limit && isOurs(entry);
    const limit = limited
      ? table.judge(`${workload.name}, ${label}`, `under ${metric.limit}`, value < metric.limit)
      : '';
    table.rows.push([label, formatNumber(value), limit, ...subjects.flatMap((subject) => against(entry, subject))]);
  }
  return table;
}

function againstFastestPeer(workload, metric, entries) {
  const table = new Table(workload, metric);
  const cost = (entry) => median(valuesOf(entry, metric));
  const [fastest] = entries.filter((entry) => entry.peer).sort((a, b) => cost(a) - cost(b));
  const goal = workload.fastestPeerGoal;
  table.rows.push(['Contender', 'Median', `Ratio to ${fastest.contender}`, 'Goal']);
  for (const entry of entries) {
    const reached = ratio(valuesOf(fastest, metric), valuesOf(entry, metric));
    const verdict = entry.peer
      ? ['', '']
      : [formatRatio(reached), table.judge(`${workload.name}, ${entry.contender}`, goal, reached.median >= goal)];
    table.rows.push([entry.contender, formatNumber(cost(entry)), ...verdict]);
  }
  return table;
}

function growth(workload, metric, entries) {
  const table = new Table(workload, metric);
  const pairs = [...new Set(entries.map((entry) => entry.contender))]
    .map((name) => entries.filter((entry) => entry.contender === name))
    .filter((pair) => pair.length === 2);
  const growthOf = ([small, large]) => ratio(valuesOf(large, metric), valuesOf(small, metric));
  // What the kernel alone adds is not Picoveb's growth.
  const floor = pairs.find(([{ contender }]) => contender === 'floor');
  const allowed = Math.max(workload.growth, floor ? growthOf(floor).median : 0);
  table.rows.push(['Contender', ...(pairs[0] ?? []).map((entry) => entry.variant), 'Growth', 'Goal']);
  for (const pair of pairs) {
    const label = labelOf(pair[0].contender);
    const reached = growthOf(pair);
    const verdict =
      workload.growth && (isOurs(pair[0]) || pair[0].peer === false)
        ? table.judge(`${workload.name}, ${label}`, `at most ${allowed.toFixed(2)}`, reached.median <= allowed)
        : '';
    const costs = pair.map((entry) => formatNumber(median(valuesOf(entry, metric))));
    table.rows.push([label, ...costs, formatRatio(reached), verdict]);
  }
  return table;
}

export function tablesOf({ workload, entries }) {
  const measured = entries.filter((entry) => !entry.problem);
  if (measured.length === 0) return [];
  const build = workload.variants ? growth : workload.fastestPeerGoal ? againstFastestPeer : comparison;
  const tables = workload.metrics.map((metric) => build(workload, metric, measured).dropEmptyColumns());
  return tables.filter((table) => table.rows.length > 1);
}

/** A sentence for each contender that was skipped or failed. */
export function problemsOf({ workload, entries }) {
  return entries
    .filter((entry) => entry.problem)
    .map(({ contender, variant, problem }) => {
      const who = [workload.name, contender && labelOf(contender), variant].filter(Boolean).join(', ');
      return `${problem.failed ? 'FAILED' : 'Skipped'} ${who}: ${problem.message}`;
    });
}
