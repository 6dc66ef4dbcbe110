// The requests of the HTTP workloads, each with the reply that it must get.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicFolder } from '../contenders/assets.js';
import { AUTHORIZATION } from '../contenders/work.js';

function jsonReply(value, headers) {
  return { type: 'application/json', body: JSON.stringify(value), headers };
}

export const json = { path: '/json', reply: jsonReply({ message: 'Hello, World!' }) };
export const plain = { path: '/plain', reply: { type: 'text/plain', body: 'Hello, World!' } };

// Twelve with Host.
export const browserHeaders = {
  Connection: 'keep-alive',
  'User-Agent': 'Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36',
  Accept: 'application/json, text/plain, */*',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'Accept-Language': 'en-GB,en;q=0.9',
  Authorization: AUTHORIZATION,
  'Sec-Fetch-Site': 'same-origin',
  'Sec-Fetch-Mode': 'cors',
  'Sec-Fetch-Dest': 'empty',
  Referer: 'https://shop.example/account/orders',
  Cookie: 'theme=dark; visitor=8c2f41d7b09e4a65',
};
const framed = { 'x-frame-options': 'DENY' };

export const api = Array.from({ length: 4096 }, (_, index) => {
  const user = String(10_000 + ((index * 7919) % 90_000));
  const order = `A${100_000 + index * 37}`;
  const currency = ['EUR', 'USD', 'JPY'][index % 3];
  const path = `/api/users/${user}/orders/${order}?currency=${currency}`;
  return { path, headers: browserHeaders, reply: jsonReply({ user, order, currency }, framed) };
});

/** Checked but not part of the load: the guard must refuse, and the other routes must exist. */
export const apiChecks = [
  { path: api[0].path, headers: { Authorization: 'Bearer wrong' }, reply: { status: 401, headers: framed } },
  { path: '/api/resource99/7', headers: browserHeaders, reply: jsonReply({ id: '7' }, framed) },
];

/** Spread evenly over all the routes, in no order. */
export function overRoutes(routes) {
  return Array.from({ length: 4000 }, (_, index) => {
    const id = String(1000 + index);
    return { path: `/api/resource${(index * 7919) % routes}/${id}`, reply: jsonReply({ id }) };
  });
}

export function orderOf(kilobytes = 1) {
  const items = Array.from({ length: 12 * kilobytes }, (_, index) => ({
    sku: `SKU-${4100 + index}`,
    name: `Spare part number ${index + 10}`,
    price: 250 + index,
    quantity: 2,
  }));
  const value = { customer: 'customer-20417', note: '', items };
  value.note = ''.padEnd(1024 * kilobytes - JSON.stringify(value).length, 'Leave it at the door. ');
  const count = items.length;
  return {
    method: 'POST',
    path: '/orders',
    headers: { 'Content-Type': 'application/json' },
    body: JSON.stringify(value),
    reply: jsonReply({ customer: value.customer, count, total: count * (499 + count) }),
  };
}

export const post = orderOf();

export function upload(bytes) {
  const headers = { 'Content-Type': 'application/octet-stream' };
  return { method: 'POST', path: '/upload', headers, body: 'x'.repeat(bytes), reply: jsonReply({ bytes }) };
}

export function file(name, prefix = '/static') {
  return { path: `${prefix}/${name}`, reply: { body: readFileSync(join(publicFolder(), name), 'utf8') } };
}
