// What every contender computes in the workloads of real services.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { z } from 'zod';
import { answerLength, rowCount } from '../work.js';

export const ORIGIN = 'https://shop.example';

export const Order = z.object({
  customer: z.string().min(1),
  note: z.string(),
  items: z.array(z.object({ sku: z.string(), name: z.string(), price: z.number(), quantity: z.number().int() })),
});

export const Rows = z.array(
  z.object({
    id: z.number(),
    name: z.string(),
    email: z.string(),
    active: z.boolean(),
    score: z.number(),
    city: z.string(),
    createdAt: z.string(),
  }),
);

/** What Picoveb's secureHeaders() sends over plain HTTP. */
export const SECURE_HEADERS = {
  'Content-Security-Policy': "base-uri 'self'; object-src 'none'; frame-ancestors 'self'",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'strict-origin-when-cross-origin',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'SAMEORIGIN',
};

/** An id that was sent is kept if it is fit for a log. */
export function requestIdFor(sent) {
  return sent && /^[\w.:=+/@-]{1,128}$/.test(sent) ? sent : crypto.randomUUID();
}

const CITIES = ['Leeds', 'Lisbon', 'Oslo', 'Turin', 'Ghent', 'Porto', 'Graz', 'Lyon', 'Cork', 'Łódź'];

// Through JSON, so that the strings are flat, as a database's driver gives them.
const table = JSON.parse(
  JSON.stringify(
    Array.from({ length: rowCount }, (_, index) => [
      `Customer number ${1000 + index}`,
      `customer.${1000 + index}@shop.example`,
      CITIES[index % CITIES.length],
      new Date(Date.UTC(2024, 0, 1 + index, 9, index % 60)).toISOString(),
    ]),
  ),
);
let queries = 0;

/** New objects each time, and never the same list twice running. */
export function findRows(query = queries++ % 1000) {
  return table.map(([name, email, city, createdAt], index) => ({
    id: 100_000 + query + index,
    name,
    email,
    active: index % 3 !== 0,
    score: (query + index * 7) / 4,
    city,
    createdAt,
  }));
}

export function tokenOf(index) {
  return `token ${index}~`;
}

/** As a model's client gives them: one at a time, each in a turn of the loop of its own. */
export async function* tokens() {
  for (let index = 0; index < answerLength; index++) {
    await nextTurn();
    yield tokenOf(index);
  }
}
