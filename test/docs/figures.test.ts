// The tables that bench/figures.js writes into the manual.
import { expect, test } from 'vitest';
import { fillIn, suiteTables } from '../../bench/report/page.js';

const cost = { key: 'value', unit: 'µs' };
const entry = (contender, values, more) => ({ contender, samples: values.map((value) => ({ value })), ...more });

test.for([
  [
    'a ratio is to the container, and bold where the peer is cheaper',
    { metrics: [cost] },
    [entry('picoveb-aio', [2, 4]), entry('picoveb-ring', [1, 1]), entry('uws', [1, 3]), entry('nginx', [4, 8])],
    '| `work` | µs | 3.00 | 1.00 | **0.63 (0.50–0.75)** | nginx 2.00 (2.00–2.00) |',
  ],
  [
    'a higher rate is a lead',
    { metrics: [{ ...cost, higherIsBetter: true }] },
    [entry('picoveb-aio', [6]), entry('fastify', [2])],
    '| `work` | µs | 6.00 | 3.00 (3.00–3.00) |',
  ],
  [
    'growth is the large size over the small',
    { metrics: [cost], variants: () => [] },
    Object.entries({ 'picoveb-ring': [9, 9], 'picoveb-aio': [2, 3], uws: [1, 4] }).flatMap(([name, [small, large]]) => [
      entry(name, [small], { variant: '1 MB' }),
      entry(name, [large], { variant: '10 MB' }),
    ]),
    '| `work` | 1 MB → 10 MB | µs | 2.00 → 3.00 | 1.50 (1.50–1.50) | uWebSockets.js 4.00 (4.00–4.00) |',
  ],
])('%s', ([, workload, entries, row]) => {
  const table = suiteTables([{ workload: { name: 'work', ...workload }, entries }]);
  expect(table.split('\n').slice(2)).toEqual([row]);
});

test('only the sections that were measured are replaced', () => {
  const section = (name, text) => `<!-- figures: ${name} -->\n\n${text}\n\n<!-- end -->`;
  const page = (first) => `${section('a', first)}\nProse.\n${section('b', 'kept')}`;
  expect(fillIn(page('old'), { a: 'new $&' })).toBe(page('new $&'));
});
