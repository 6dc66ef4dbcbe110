// A usual GET skips llhttp, and a DELETE never does. So llhttp is the oracle: whatever the head, both must fare alike.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connect } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, serve } from '../helpers/server.js';

const LINES = [' /a/b?c=d HTTP/1.1', 'Host: test', 'Connection: keep-alive', 'X-Longer-Name-9: a value of some length'];
const HEAD = `${LINES.join('\r\n')}\r\n\r\n`;
const NEXT = 'PUT /next HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n';

async function comparer() {
  const server = await serve(makeApp().all('/:rest...', ({ req }) => [req.url, req.path, req.headers]));
  const answer = async (text) => {
    const client = await connect(server);
    client.socket.end(text, 'latin1');
    return (await client.rest()).replace(/^Date: .*/gm, '');
  };
  return async (head) => {
    const [get, other] = await Promise.all(['GET', 'DELETE'].map((method) => answer(method + head + NEXT)));
    expect(get, JSON.stringify(head)).toBe(other);
    return get.startsWith('HTTP/1.1 200');
  };
}

const PLACES = [
  '/b',
  'b?',
  '=d',
  '1.1',
  '1\r\nH',
  '\r\nC',
  '\nC',
  'Conn',
  ': keep',
  ' keep',
  'Name',
  '9:',
  'some',
  'h\r\n\r',
];

test.for(PLACES)('any byte in front of %j', async (place) => {
  const compare = await comparer();
  const at = HEAD.indexOf(place);
  const heads = Array.from(
    { length: 256 },
    (_, byte) => HEAD.slice(0, at) + String.fromCharCode(byte) + HEAD.slice(at),
  );
  expect(await compare(HEAD)).toBe(true);
  expect(await Promise.all(heads.map(compare))).toContain(false);
});

test('any mix of the headers that frame a request', async () => {
  const compare = await comparer();
  const names = [
    'Content-Length',
    'transfer-encoding',
    'CONNECTION',
    'Proxy-Connection',
    'Upgrade',
    'Host',
    'Expect',
    '',
  ];
  const values = ['', '0', '5', 'chunked', 'close', 'Keep-Alive', 'keep-alive, Upgrade', 'upgrade', 'websocket'];
  const line = fc.tuple(
    fc.constantFrom(...names),
    fc.constantFrom(': ', ':', ' : ', ':\t', 's: ', '-: ', ''),
    fc.constantFrom(...values),
    fc.constantFrom('\r\n', '\r\n', ' \r\n', '\n', '\r\n '),
  );
  const head = fc
    .array(line, { maxLength: 3 })
    .map((lines) => ` / HTTP/1.1\r\nHost: a\r\n${lines.flat().join('')}\r\n`);
  await checkProperty(
    fc.asyncProperty(head, async (text) => void (await compare(text))),
    1000,
  );
});
