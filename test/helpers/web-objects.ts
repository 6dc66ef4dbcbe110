// Steps that use a Request or a Response, for comparing what passes for one with the real thing.
import { inspect } from 'node:util';
import fc from 'fast-check';

/** Before any test replaces it. */
export const RealResponse = Response;

async function shown(value) {
  if (value instanceof Headers) return [[...value], value.getSetCookie()];
  if (value instanceof ReadableStream) return { locked: value.locked };
  if (value instanceof AbortSignal) return { aborted: value.aborted };
  if (value instanceof Blob) return [value.type, await value.text()];
  if (value instanceof FormData) return [...value];
  if (value instanceof ArrayBuffer) return ['ArrayBuffer', Buffer.from(value).toString('hex')];
  if (value instanceof Uint8Array) return [value.constructor.name, await shown(value.buffer)];
  if (value instanceof Request) return [value.method, value.url, await shown(value.headers), await value.text()];
  if (value instanceof RealResponse) {
    return [value.status, value.statusText, value.type, await shown(value.headers), await value.text()];
  }
  return value;
}

/** What a step gave, or how it failed. */
export async function outcomeOf(step, ...args) {
  let result;
  try {
    result = step(...args);
  } catch (error) {
    return { threw: `${error}` };
  }
  return Promise.resolve(result)
    .then(shown)
    .catch((error) => ({ rejected: `${error}` }));
}

export async function drain(stream) {
  let text = '';
  for await (const chunk of stream) text += Buffer.from(chunk).toString('hex');
  return text;
}

function namesIn(object) {
  const names = [];
  for (const name in object) names.push(name);
  return names.sort();
}

function eachOf(headers) {
  const seen = [];
  headers.forEach(function (value, name, all) {
    seen.push([name, value, all === headers, this]);
  }, 'self');
  return seen;
}

const SHARED = {
  'get a header': ({ headers }) => ['X-A', 'content-type', 'set-cookie', 'missing'].map((name) => headers.get(name)),
  'has a header': ({ headers }) => ['X-A', 'missing', 'constructor', '__proto__'].map((name) => headers.has(name)),
  'get a bad name': ({ headers }) => headers.get('a b'),
  'has a bad name': ({ headers }) => headers.has(''),
  'get no name': ({ headers }) => headers.get(),
  'set a header': ({ headers }) => headers.set('X-A', 'changed'),
  'set the type': ({ headers }) => headers.set('content-type', 'application/x-www-form-urlencoded'),
  'add a cookie': ({ headers }) => headers.append('set-cookie', 'c=3'),
  'delete the type': ({ headers }) => headers.delete('Content-Type'),
  'list headers': ({ headers }) => [[...headers.keys()], [...headers.values()], eachOf(headers)],
  'copy headers': ({ headers }) => new Headers(headers),
  'inspect headers': ({ headers }) => [inspect(headers), `${headers}`, headers.constructor === Headers],
  'ask twice': (one) =>
    [one.headers, one.body, one.signal].map((was, i) => was === [one.headers, one.body, one.signal][i]),
  'read the stream': (one) => one.body && drain(one.body),
  'lock the stream': (one) => void one.body?.getReader(),
  'lock and release': (one) => one.body?.getReader().releaseLock(),
  // It would wait for a clone's stream.
  'cancel the stream': (one) => void one.body?.cancel().catch(() => {}),
  'wrap the stream': (one) => new Response(one.body),
  // The inside of a stream changes with time.
  inspect: (one) => inspect(one, { depth: 1 }).replace(/ReadableStream {[^}]*}/, 'stream'),
  enumerate: (one) => [namesIn(one), Object.keys(one), JSON.stringify(one), `${one}`, one.constructor.name],
};

/** Lists of steps, over every member that the class has on this Node. */
export function stepsFor({ prototype }, more) {
  const members = Object.keys(prototype).map((name) => [
    name,
    (one) => (typeof one[name] === 'function' ? one[name]() : one[name]),
  ]);
  const steps = { ...Object.fromEntries(members), ...SHARED, ...more };
  return {
    names: fc.array(fc.constantFrom(...Object.keys(steps)), { maxLength: 6 }),
    async run(one, names, ...args) {
      const seen = [];
      for (const name of names) seen.push([name, await outcomeOf(steps[name], one, ...args)]);
      return seen;
    },
  };
}
