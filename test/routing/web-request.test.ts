// A mounted handler's Request, with a real one as the oracle.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ask, connect, request } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { gate, makeApp, serve, until } from '../helpers/server.js';
import { outcomeOf, RealResponse, stepsFor } from '../helpers/web-objects.js';

const steps = stepsFor(Request, {
  copy: (one) => new Request(one),
  'copy with options': (one) => new Request(one, { method: 'PUT', headers: { b: '2' } }),
  'copy with a body': (one) => new Request(one, { method: 'PUT', body: 'other' }),
  'copy to another URL': (one) => new Request('http://other/', one),
  'copy a clone': (one) => new Request(one.clone()),
  'be a Request': (one) => [one instanceof Request, one.constructor === Request],
  'read twice at once': (one) => Promise.all([outcomeOf(() => one.text()), outcomeOf(() => one.text())]),
});
const BODIES = ['', 'a=1', '{"a":1}', '{"é":"😀"}', '\ufeff[1]', '\ufeff\ufeff1', [0xff, 0x31, 0xc3]].map((body) =>
  Buffer.from(body),
);

async function upstream(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `127.0.0.1:${server.address().port}`;
}

describe.each([{}, { fastGlobals: true }])('with %j', (options) => {
  const mounted = (handler, app = makeApp()) => serve(app.mount('/', handler, options));

  test('any steps give what they give on a real Request', async () => {
    let use;
    const server = await mounted(async (req) => Response.json(await use(req)));
    const client = await connect(server);
    const sending = fc.constantFrom('GET', 'with a length', 'in chunks');
    await checkProperty(
      fc.asyncProperty(sending, fc.constantFrom(...BODIES), steps.names, async (how, bytes, names) => {
        const sent = how === 'GET' ? Buffer.alloc(0) : bytes;
        const chunked = how === 'in chunks';
        const method = how === 'GET' ? 'GET' : 'POST';
        const framing = chunked ? ['transfer-encoding', 'chunked'] : ['content-length', `${sent.length}`];
        const headers = [['host', 'test'], ['x-a', '1'], ['content-type', 'a/b'], ['x-a', '2'], framing];
        const pieces = chunked ? [...sent].flatMap((byte) => ['1\r\n', [byte], '\r\n']).concat('0\r\n\r\n') : [sent];
        const head = `${method} /a?b HTTP/1.1\r\n${headers.map((line) => `${line.join(': ')}\r\n`).join('')}\r\n`;
        use = (req) => steps.run(req, names);
        client.socket.write(Buffer.concat([head, ...pieces].map((piece) => Buffer.from(piece))));

        const pull = (out) => void [sent.length > 0 && out.enqueue(Buffer.from(sent)), out.close()];
        const body = sent.length > 0 || chunked ? new ReadableStream({ pull }, { highWaterMark: 0 }) : null;
        const real = new Request('http://test/a?b', {
          method,
          headers,
          body: how === 'GET' ? null : body,
          duplex: 'half',
        });
        const seen = JSON.parse((await client.response()).body);
        expect(seen).toEqual(JSON.parse(JSON.stringify(await use(real))));
      }),
      600,
    );
  });

  test('its URL is what the parser makes of the host and the target', async () => {
    const client = await connect(await mounted((req) => new Response(req.url)));
    const text = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 5 });
    const hosts = fc.constantFrom('a', 'a', 'A:80', 'a:81', '0x7f.1', '[0::1]');
    await checkProperty(
      fc.asyncProperty(hosts, text("a~!$&'()*+,;=:@"), text('a?"\'<>`{|}^\\%#[]'), async (Host, path, query) => {
        const target = `/${path}${query && `?${query.slice(1)}`}`;
        const { body } = await client.write(request(target, { Host })).response();
        expect(body).toBe(new Request(`http://${Host}${target}`).url);
      }),
      500,
    );
  });

  test('it has what middleware made of the headers, and a body that middleware has unpacked', async () => {
    const app = makeApp().use(async (ctx) => {
      await ctx.req.text();
      delete ctx.req.headers['x-user'];
    });
    const names = ['x-user', 'content-encoding', 'constructor'];
    const handler = async (req) => Response.json([...names.map((name) => req.headers.get(name)), await req.text()]);
    const client = await connect(await mounted(handler, app));
    const body = gzipSync('abc');
    client.write(request('POST /', { 'X-User': 'root', 'Content-Encoding': 'gzip', 'Content-Length': body.length }));
    client.socket.write(body);
    expect(JSON.parse((await client.response()).body)).toEqual([null, null, null, 'abc']);
  });

  test.each([
    ['itself', (req) => req],
    ['a copy', (req) => new Request(req)],
    ['a copy with options', (req) => new Request(req, { redirect: 'manual' })],
    ['a copy with its URL', (req) => new Request(req.url, req)],
    ['a clone', (req) => req.clone()],
  ])('fetch() takes %s, with changed headers, and stops when the client leaves', async (_, pass) => {
    const [arrived, closed, failed] = [gate(), gate(), gate()];
    const Host = await upstream(async (req, res) => {
      res.on('close', closed.open);
      arrived.open([req.method, req.url, req.headers['x-a'], `${await req.toArray()}`]);
    });
    const server = await mounted(async (req) => {
      req.headers.set('x-a', 'changed');
      const passed = pass(req);
      failed.open([(await fetch(passed).catch((error) => error)).name, passed.signal.aborted, req.signal.aborted]);
      return new Response();
    });
    const client = (await connect(server)).write(request('POST /a?b', { Host, 'X-A': '1' }, 'abc'));
    expect(await arrived).toEqual(['POST', '/a?b', 'changed', 'abc']);
    client.socket.resetAndDestroy();
    await closed;
    expect(await failed).toEqual(['AbortError', true, true]);
  });

  test('a signal that is first asked for after the client has left is aborted, as are those of copies', async () => {
    const seen = gate();
    const server = await mounted((req) => seen.open(req) ?? new Response(new ReadableStream()));
    const client = await connect(server);
    await client.write(request('/')).head();
    client.socket.resetAndDestroy();
    await until(() => server.stats().exchanges === 0);
    const req = await seen;
    const signals = [req.signal, new Request(req).signal, req.clone().signal, AbortSignal.any([req.signal])];
    expect(signals.map(({ aborted, reason }) => aborted && reason.name)).toEqual(Array(4).fill('AbortError'));
  });

  test('a body is read, and a string is answered, with no reader of a web stream', async () => {
    const server = await mounted(async (req) => new Response(await req.text()));
    const read = vi.spyOn(ReadableStreamDefaultReader.prototype, 'read');
    onTestFinished(() => read.mockRestore());
    expect((await ask(server, 'POST /', {}, 'abc')).body).toBe('abc');
    // A real Response that has private fields gives its chunk and its end.
    const isHidden = !options.fastGlobals && Object.getOwnPropertySymbols(new RealResponse()).length === 0;
    expect(read).toHaveBeenCalledTimes(isHidden ? 2 : 0);
  });

  test('it is of the class that a tool has put in the place of Request', async () => {
    const server = await mounted(async (req) => Response.json([req instanceof Request, await new Request(req).text()]));
    await ask(server, '/');
    vi.stubGlobal('Request', class extends Request {});
    onTestFinished(() => void vi.unstubAllGlobals());
    expect((await ask(server, 'POST /', {}, 'abc')).body).toBe('[true,"abc"]');
  });

  test("another app's fetch takes it", async () => {
    const inner = makeApp().post('/a', async (ctx) => [ctx.req.header('x-a'), await ctx.req.json()]);
    expect((await ask(await mounted(inner.fetch), 'POST /a', { 'X-A': '1' }, '[2]')).body).toBe('["1",[2]]');
  });
});
