// Tokens are signed here with node:crypto, so that jose is not its own oracle.
import { createHmac, generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { jwt } from '../../src/middleware/index.js';
import { makeApp, takeErrors } from '../helpers/server.js';

const SECRET = 'a secret of thirty-two bytes....';
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const [ec, otherEc] = [0, 1].map(() => generateKeyPairSync('ec', { namedCurve: 'P-256' }));
const ed = generateKeyPairSync('ed25519');
const PEM = rsa.publicKey.export({ type: 'spki', format: 'pem' });
const now = () => Math.floor(Date.now() / 1000);
const encode = (value) => Buffer.from(typeof value === 'string' ? value : JSON.stringify(value)).toString('base64url');
const jwkOf = ({ publicKey }, kid) => ({ ...publicKey.export({ format: 'jwk' }), kid });

function token(claims = {}, { key = SECRET, ...given } = {}) {
  const header = { alg: 'HS256', ...given };
  const payload = typeof claims === 'string' ? claims : { sub: 'ada', exp: now() + 600, ...claims };
  const text = `${encode(header)}.${encode(payload)}`;
  if (header.alg === 'none') return `${text}.`;
  const hash = header.alg === 'EdDSA' ? null : `sha${header.alg.slice(2)}`;
  const signature = header.alg.startsWith('HS')
    ? createHmac(hash, key).update(text).digest()
    : sign(hash, Buffer.from(text), { key: key.privateKey, dsaEncoding: 'ieee-p1363' });
  return `${text}.${signature.toString('base64url')}`;
}

const byEc = (key, kid) => token({}, { alg: 'ES256', key, kid });

function guarded(options) {
  const auth = jwt(options);
  const app = makeApp().get('/', { use: auth }, (ctx) => auth.user(ctx));
  const ask = (sent, scheme = 'Bearer') =>
    app.fetch('/', { headers: sent ? { authorization: `${scheme} ${sent}` } : {} });
  return { app, ask, status: async (sent) => (await ask(sent)).status };
}

test('user() gives the claims, and a refusal has its challenge', async () => {
  const { ask } = guarded({ secret: SECRET, realm: 'api' });
  expect(await (await ask(token({ name: 'Żofia' }), 'bearer')).json()).toMatchObject({ sub: 'ada', name: 'Żofia' });
  const challenges = await Promise.all(
    [undefined, 'a.b.c'].map(async (sent) => (await ask(sent)).headers.get('www-authenticate')),
  );
  expect(challenges).toEqual(['Bearer realm="api"', 'Bearer realm="api", error="invalid_token"']);
});

const secret = { secret: SECRET };
const named = { ...secret, issuer: ['one', 'two'], audience: 'api' };
const set = { jwks: { keys: [jwkOf(rsa, 'r'), jwkOf(otherEc, 'o'), jwkOf(ec, 'e'), jwkOf(ed, 'd')] } };
const weak = generateKeyPairSync('rsa', { modulusLength: 1024 });
const withWeak = { jwks: { keys: [jwkOf(weak, 'w'), jwkOf(rsa, 'r')] } };

test.for([
  ['another secret', secret, () => token({}, { key: 'other' }), 401],
  ['an older secret of the list', { secret: ['new', Buffer.from(SECRET)] }, () => token(), 200],
  ['changed claims', secret, () => token().replace(/\..*\./, `.${encode({ sub: 'root', exp: now() + 600 })}.`), 401],
  ['no signature', secret, () => token({}, { alg: 'none' }), 401],
  ['an algorithm that is not pinned', secret, () => token({}, { alg: 'HS512' }), 401],
  ['one that is', { ...secret, algorithms: ['HS512'] }, () => token({}, { alg: 'HS512' }), 200],
  ['no expiry', secret, () => token({ exp: undefined }), 401],
  ['an expiry as text', secret, () => token({ exp: `${now() + 600}` }), 401],
  ['an infinite expiry', secret, () => token('{"exp":1e999}'), 401],
  ['a past expiry', secret, () => token({ exp: now() - 5 }), 401],
  ['one within the tolerance', { ...secret, clockTolerance: 120_000 }, () => token({ exp: now() - 5 }), 200],
  ['one beyond it', { ...secret, clockTolerance: 120_000 }, () => token({ exp: now() - 200 }), 401],
  ['a start in the future', secret, () => token({ nbf: now() + 300 }), 401],
  ['claims that are no object', secret, () => token('null'), 401],
  ['an unknown critical header', secret, () => token({}, { crit: ['x'], x: 1 }), 401],
  ['the issuer and the audience', named, () => token({ iss: 'two', aud: ['web', 'api'] }), 200],
  ['another issuer', named, () => token({ iss: 'three', aud: 'api' }), 401],
  ['another audience', named, () => token({ iss: 'one', aud: 'web' }), 401],
  ['no audience', named, () => token({ iss: 'one' }), 401],
  ['RSA, by a PEM', { publicKey: PEM }, () => token({}, { alg: 'RS256', key: rsa }), 200],
  ['Ed25519, by a KeyObject', { publicKey: ed.publicKey }, () => token({}, { alg: 'EdDSA', key: ed }), 200],
  ['another type of key', { publicKey: PEM }, () => byEc(ec), 401],
  ['the public key as its secret', { publicKey: PEM }, () => token({}, { key: PEM }), 401],
  ['a key of a set as its secret', set, () => token({}, { key: PEM, kid: 'r' }), 401],
  ['a key of a set', set, () => byEc(ec, 'e'), 200],
  ["another key's id", set, () => byEc(ec, 'o'), 401],
  ['no id, and several keys that fit', set, () => byEc(ec), 200],
  ['no id, and a weak key before its own', withWeak, () => token({}, { alg: 'RS256', key: rsa }), 200],
  ['no id, by that weak key', withWeak, () => token({}, { alg: 'RS256', key: weak }), 401],
  [
    'a key of its own',
    { publicKey: ec.publicKey },
    () => token({}, { alg: 'ES256', key: otherEc, jwk: jwkOf(otherEc) }),
    401,
  ],
  ...['x', '..', 'e30.e30.', 'a.b.c.d.e', 'ü.ü.ü'].map((text) => [`the form "${text}"`, set, () => text, 401]),
])('a token with %s', async ([, options, make, status]) => {
  expect(await guarded(options).status(make())).toBe(status);
});

test.for([
  [undefined, 'exactly one of'],
  [{ secret: undefined }, 'exactly one of'],
  [{ ...secret, ...set }, 'exactly one of'],
  [{ secret: '' }, 'missing or empty'],
  [{ secret: PEM }, 'as publicKey'],
  [{ publicKey: 'text' }, 'as PEM'],
  [{ jwks: 'keys.json' }, 'HTTPS URL'],
  [{ ...secret, algorithms: ['none'] }, 'not [none]'],
  [{ ...secret, algorithms: [] }, 'not []'],
  [{ ...set, algorithms: ['RS256', 'HS256'] }, 'takes algorithms from RS256'],
  [{ ...secret, audience: undefined }, 'audience of jwt() is missing'],
  [{ ...secret, issuer: '' }, 'issuer of jwt() is missing'],
  [{ ...secret, audiance: 'api' }, 'no option "audiance"'],
])('options that would not guard are refused (%#)', ([options, message]) => {
  expect(() => jwt(options)).toThrow(message);
});

describe('a JWKS from a server', () => {
  async function provider() {
    const state = {
      keys: [jwkOf(ec, 'first')],
      fetches: 0,
      answer: (res) => res.end(JSON.stringify({ keys: state.keys })),
    };
    const server = createServer((_, res) => state.answer(res, state.fetches++)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    vi.useFakeTimers({ toFake: ['performance'] });
    onTestFinished(() => [vi.useRealTimers(), server.close().closeAllConnections()]);
    return Object.assign(state, guarded({ jwks: `http://127.0.0.1:${server.address().port}/keys` }));
  }
  const many = async ({ status }, make) => [
    ...new Set(await Promise.all(Array.from({ length: 10 }, (_, i) => status(make(i))))),
  ];

  test('is fetched once for many, and again when it is old, which drops a key that was withdrawn', async () => {
    const keys = await provider();
    expect([await keys.status('a.b.c'), keys.fetches]).toEqual([401, 0]);
    expect([await many(keys, () => byEc(ec, 'first')), keys.fetches]).toEqual([[200], 1]);
    keys.keys = [];
    vi.advanceTimersByTime(599_000);
    expect([await keys.status(byEc(ec, 'first')), keys.fetches]).toEqual([200, 1]);
    vi.advanceTimersByTime(1000);
    expect([await keys.status(byEc(ec, 'first')), keys.fetches]).toEqual([401, 2]);
  });

  test('is fetched at once for a new key, but seldom for keys that do not exist', async () => {
    const keys = await provider();
    await keys.status(byEc(ec, 'first'));
    keys.keys.push(jwkOf(otherEc, 'second'));
    expect([await many(keys, () => byEc(otherEc, 'second')), keys.fetches]).toEqual([[200], 2]);
    expect([await many(keys, (i) => byEc(ec, `${i}`)), keys.fetches]).toEqual([[401], 2]);
    vi.advanceTimersByTime(10_000);
    expect([await many(keys, (i) => byEc(ec, `${i}`)), keys.fetches]).toEqual([[401], 3]);
  });

  test.for([
    ['an error', (res) => res.writeHead(500).end()],
    ['a redirect', (res) => res.writeHead(302, { Location: '/other' }).end()],
    ['a page', (res) => res.end('<html>')],
    ['JSON that is no set', (res) => res.end('{}')],
    ['too much', (res) => res.end(`{"keys":[]}${' '.repeat(2 << 20)}`)],
    ['a reset', (res) => res.destroy()],
  ])('that answers with %s gives 503, but for keys that are still fresh', async ([, answer]) => {
    const keys = await provider();
    const [good, sound] = [byEc(ec, 'first'), keys.answer];
    await keys.status(good);
    keys.answer = answer;
    expect([await keys.status(byEc(ec, 'new')), await keys.status(good)]).toEqual([503, 200]);
    vi.advanceTimersByTime(600_000);
    expect([await keys.status(good), await keys.status(good), keys.fetches]).toEqual([503, 503, 3]);
    expect(takeErrors(keys.app)).toHaveLength(2);
    keys.answer = sound;
    vi.advanceTimersByTime(1000);
    expect(await keys.status(good)).toBe(200);
  });
});

test('a short secret gets a warning', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  for (const secret of [SECRET, 'abc', [SECRET, Buffer.alloc(31)]]) jwt({ secret });
  expect(warn.mock.calls.map(([, { code }]) => code)).toEqual(['PICOVEB_SHORT_SECRET', 'PICOVEB_SHORT_SECRET']);
});
