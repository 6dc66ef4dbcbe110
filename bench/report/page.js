// The tables of docs/figures.md and of the README. Unlike those of a run, they have a row for each workload and no goals.
import { labelOf } from '../harness/roster.js';
import { formatNumber, formatRatio, median, ratio, valuesOf } from './statistics.js';
import { isOurs } from './tables.js';
import { markdownRows } from './text.js';

const CONTAINER = 'picoveb-aio';
/** The peers that have a column. Any other is named in the last one. */
const COLUMNS = { 'uWebSockets.js': ['uws'], 'Bun or Elysia': ['bun', 'elysia'], Fastify: ['fastify'] };
const PEER_HEADINGS = [...Object.keys(COLUMNS), 'Others'];

const HEADLINES = {
  json: 'A small JSON response',
  api: 'An API route with middleware',
  stack: 'A checked POST behind four standard middleware',
  'typed-list': 'A typed list of 100 rows',
  tokens: 'Tokens streamed from a generator',
  sse: 'One event to 2,500 SSE clients',
  websocket: 'WebSocket echo',
  h2: 'A small JSON response over HTTP/2',
  'file-small': 'A small static file',
  'express-json': 'An Express app through `fromNode`',
};

const entryOf = (entries, name) => entries.find(({ contender }) => contender === name);
const figureOf = (entry, metric) => (entry ? formatNumber(median(valuesOf(entry, metric))) : '');

/** Each peer's ratio to `subject`, which is above 1 where Picoveb is ahead. */
function leadsOf(entries, subject, metric) {
  return entries
    .filter((entry) => !isOurs(entry))
    .map((entry) => {
      const pair = [valuesOf(entry, metric), valuesOf(subject, metric)];
      return { peer: entry.contender, ...ratio(...(metric.higherIsBetter ? pair.reverse() : pair)) };
    });
}

function peerCells(leads, format) {
  const columns = Object.values(COLUMNS);
  const others = leads.filter(({ peer }) => !columns.flat().includes(peer));
  return [
    ...columns.map((peers) => leads.filter(({ peer }) => peers.includes(peer)).map(format)),
    others.map((lead) => `${labelOf(lead.peer)} ${format(lead)}`),
  ].map((cell) => cell.join(', '));
}

function boldIfBehind(lead) {
  return Number(lead.median.toFixed(2)) < 1 ? `**${formatRatio(lead)}**` : formatRatio(lead);
}

function comparisonRows({ workload, entries }) {
  const rowsOf = (name, subject, ring) =>
    workload.metrics.map((metric) => [
      name,
      metric.unit,
      figureOf(subject, metric),
      figureOf(ring, metric),
      ...peerCells(leadsOf(entries, subject, metric), boldIfBehind),
    ]);
  const portable = entryOf(entries, 'picoveb-node');
  return [
    ...rowsOf(`\`${workload.name}\``, entryOf(entries, CONTAINER), entryOf(entries, 'picoveb-ring')),
    ...(portable ? rowsOf(`\`${workload.name}\`, portable engine`, portable) : []),
  ];
}

function renderRows({ workload, entries }) {
  const [metric] = workload.metrics;
  const peers = entries.filter((entry) => entry.peer);
  return entries
    .filter((entry) => !entry.peer)
    .map((entry) => [
      `\`${workload.name}\``,
      entry.contender,
      figureOf(entry, metric),
      leadsOf(peers, entry, metric)
        .map((lead) => `${lead.peer} ${boldIfBehind(lead)}`)
        .join(', '),
    ]);
}

function growthRows({ workload, entries }) {
  const [metric] = workload.metrics;
  const pairs = [...new Set(entries.map(({ contender }) => contender))]
    .map((name) => entries.filter(({ contender }) => contender === name))
    .filter((pair) => pair.length === 2);
  const growthOf = ([small, large]) => formatRatio(ratio(valuesOf(large, metric), valuesOf(small, metric)));
  // A workload that starts no server has one contender, under another name.
  const ours = pairs.find(([{ contender }]) => contender === CONTAINER) ?? pairs[0];
  const peers = pairs.filter((pair) => pair !== ours && !isOurs(pair[0]));
  return [
    [
      `\`${workload.name}\``,
      ours.map(({ variant }) => variant).join(' → '),
      metric.unit,
      ours.map((entry) => figureOf(entry, metric)).join(' → '),
      growthOf(ours),
      peers.map((pair) => `${labelOf(pair[0].contender)} ${growthOf(pair)}`).join(', '),
    ],
  ];
}

function table(heading, rows) {
  const used = (_, column) => rows.some((row) => row[column]);
  return rows.length > 0 ? [markdownRows([heading, ...rows].map((row) => row.filter(used)))] : [];
}

/** A suite's tables. Its results must hold only entries that were measured. */
export function suiteTables(results) {
  const kindOf = ({ variants, fastestPeerGoal }) =>
    variants ? growthRows : fastestPeerGoal ? renderRows : comparisonRows;
  const rows = (kind) => results.filter(({ workload }) => kindOf(workload) === kind).flatMap(kind);
  return [
    ...table(['Workload', 'Unit', 'Picoveb', 'With io_uring', ...PEER_HEADINGS], rows(comparisonRows)),
    ...table(['Workload', 'Dialect', 'µs a page', 'Peers'], rows(renderRows)),
    ...table(['Workload', 'From, to', 'Unit', 'Picoveb', 'Growth', "A peer's growth"], rows(growthRows)),
  ].join('\n\n');
}

export function headlineTable(results) {
  const rows = Object.entries(HEADLINES).map(([name, title]) => {
    const result = results.find(({ workload }) => workload.name === name);
    const leads = leadsOf(result.entries, entryOf(result.entries, CONTAINER), result.workload.metrics[0]);
    const frameworks = leads.filter(({ peer }) => peer !== 'floor');
    return [title, ...peerCells(frameworks, (lead) => `${lead.median.toFixed(1)}×`)];
  });
  return table(['Workload', ...PEER_HEADINGS], rows)[0];
}

/** Replaces what stands between `<!-- figures: NAME -->` and `<!-- end -->`, for each name in `blocks`. */
export function fillIn(page, blocks) {
  return page.replace(/<!-- figures: (\S+) -->.*?<!-- end -->/gs, (old, name) =>
    blocks[name] ? `<!-- figures: ${name} -->\n\n${blocks[name]}\n\n<!-- end -->` : old,
  );
}
