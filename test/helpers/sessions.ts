import { sessions } from '../../src/middleware/index.js';
import { makeApp } from './server.js';

const REQUIRED = ['get', 'create', 'update', 'delete'];

/** Each call of these methods goes through `around(call, name)`. */
export function wrapped(store, around = (call) => call(), names = [...REQUIRED, 'retire', 'successor']) {
  const present = names.filter((name) => store[name]);
  return Object.fromEntries(present.map((name) => [name, (...args) => around(() => store[name](...args), name)]));
}

/** A store without the optional methods. */
export const plain = (store) => wrapped(store, undefined, REQUIRED);

export const cookieOf = (response) => response.headers.getSetCookie()[0]?.split(';')[0];

/** `send(cookie, handler)` is a request that runs this handler. */
export function loginSite(options, setUp = (app, session) => app.use(session)) {
  const session = sessions({ secret: 'a secret', ...options });
  const handlers = [];
  const app = setUp(makeApp(), session).get('/:n', (ctx) => handlers[ctx.params.n](ctx, session));
  const send = (cookie, handler, init) =>
    app.fetch(`/${handlers.push(handler) - 1}`, { headers: { cookie: cookie ?? '' }, ...init });
  const call = async (cookie, method, value) =>
    cookieOf(await send(cookie, (ctx) => session[method](ctx, value).then(() => 'done')));
  const who = async (cookie) => (await send(cookie, async (ctx) => (await session.get(ctx)) ?? 'nobody')).text();
  return { app, session, send, call, who };
}
