import { createHmac } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { HttpError } from '../../src/index.js';
import { checkExample, installExample, startExample } from '../helpers/examples.js';
import { gate, makeApp, serve, until } from '../helpers/server.js';

beforeAll(() => installExample('bot'), 240_000);

const TITLES = { 3: 'Crash in a | b', 4: 'Tell @everyone', 12: 'Slow start' };

/** GitHub's lists, paged by Link, and its comments; and Bugzilla's search, which leaves out unknown bugs. */
async function standIns() {
  const state = { messages: [], comments: [], writes: [], lookups: 0, open: Promise.resolve(), bugzillaDown: false };
  let lastId = 0;
  const app = makeApp();
  function paged(ctx, items) {
    const size = Math.min(Number(ctx.query.get('per_page') ?? 30), 100);
    const page = Number(ctx.query.get('page') ?? 1);
    const link = (to, rel) => `<${url}${ctx.req.path}?per_page=${size}&page=${to}>; rel="${rel}"`;
    const links = [page > 1 && link(page - 1, 'prev'), page * size < items.length && link(page + 1, 'next')].filter(
      Boolean,
    );
    if (links.length > 0) ctx.setHeader('Link', links.join(', '));
    return items.slice((page - 1) * size, page * size);
  }
  app.use('/repos', async (ctx) => {
    if (ctx.req.header('authorization') !== 'Bearer token' || !ctx.req.header('user-agent')) throw new HttpError(403);
    if (ctx.req.method !== 'GET') state.writes.push(ctx.req.method);
    await state.open;
  });
  app.get('/repos/o/r/pulls/1/commits', (ctx) =>
    paged(
      ctx,
      state.messages.map((message) => ({ commit: { message } })),
    ),
  );
  app.get('/repos/o/r/issues/1/comments', (ctx) => paged(ctx, state.comments));
  function write(login, body) {
    const times = { created_at: 'then', updated_at: 'then' };
    state.comments.push({ url: `${url}/repos/o/r/issues/comments/${++lastId}`, user: { login }, body, ...times });
    return state.comments.at(-1);
  }
  const edit = (comment, body) => Object.assign(comment, { body, updated_at: 'later' });
  const addressed = (ctx) => state.comments.find((comment) => comment.url === `${url}${ctx.req.path}`);
  app.post('/repos/o/r/issues/1/comments', async (ctx) => ctx.json(write('the-bot', (await ctx.req.json()).body), 201));
  app.patch('/repos/o/r/issues/comments/:id', async (ctx) => edit(addressed(ctx), (await ctx.req.json()).body));
  app.delete('/repos/o/r/issues/comments/:id', (ctx) => {
    state.comments = state.comments.filter((comment) => comment !== addressed(ctx));
    return ctx.noContent();
  });
  app.get('/rest/bug', (ctx) => {
    state.lookups++;
    if (state.bugzillaDown) return ctx.text('down', 503);
    const ids = ctx.query.get('id').split(',').map(Number);
    return { bugs: ids.filter((id) => TITLES[id]).map((id) => ({ id, summary: TITLES[id] })) };
  });
  const { url } = await serve(app);
  const env = {
    WEBHOOK_SECRET: 'secret',
    GITHUB_TOKEN: 'token',
    GITHUB_LOGIN: 'The-Bot',
    GITHUB_API: url,
    BUGZILLA_URL: url,
  };
  const bot = await startExample('bot', env);

  async function deliver(action, { event = 'pull_request', secret = 'secret', form = false } = {}) {
    const pull_request = {
      commits_url: `${url}/repos/o/r/pulls/1/commits`,
      comments_url: `${url}/repos/o/r/issues/1/comments`,
    };
    const payload = JSON.stringify({ action, pull_request });
    const body = form ? `${new URLSearchParams({ payload })}` : payload;
    const headers = {
      'Content-Type': form ? 'application/x-www-form-urlencoded' : 'application/json',
      'X-GitHub-Event': event,
      'X-Hub-Signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
    };
    const response = await fetch(`${bot.url}/github_hook`, { method: 'POST', headers, body });
    return response.ok ? response.text() : response.status;
  }
  /** Delivers a push, and waits for the one write that it causes. */
  async function push(message) {
    const before = JSON.stringify(state.comments);
    state.messages = [message];
    await deliver('synchronize');
    await until(() => JSON.stringify(state.comments) !== before);
  }
  return { state, url, bot, deliver, push, write, edit };
}

test('it checks the signature, and ignores what is not about commits', async () => {
  const { deliver } = await standIns();
  expect(await deliver('opened', { secret: 'guess' })).toBe(401);
  expect([await deliver('', { event: 'ping' }), await deliver('labeled')]).toEqual(['pong', 'ignored']);
});

test('it answers at once, then creates, updates and deletes its one comment', async () => {
  const { state, url, bot, deliver } = await standIns();
  state.messages = ['See bugs #12, 999 and 3', ...Array(150).fill('Tidy the debug 4 output'), 'FIXES Bug 12'];
  state.comments = Array(120).fill({ user: null, body: 'A remark' });
  state.open = gate();
  expect([await deliver('opened'), await deliver('synchronize', { form: true })]).toEqual(['handled', 'handled']);
  state.open.open();
  await until(() => state.lookups === 2);
  expect(state.comments.at(-1).body.split('\n').slice(2)).toEqual([
    `|  | [3](${url}/show_bug.cgi?id=3) | Crash in a \\| b |`,
    `| ✓ | [12](${url}/show_bug.cgi?id=12) | Slow start |`,
  ]);

  state.messages = ['Close ticket: 4'];
  await deliver('synchronize');
  await until(() => state.comments.at(-1).body.includes('Tell \\@\u200beveryone'));
  state.bugzillaDown = true;
  await deliver('synchronize');
  await bot.says(/Bugzilla answered with 503/);
  expect(state.comments).toHaveLength(121);

  state.messages = ['No mention'];
  await deliver('synchronize');
  // The shutdown waits for the work in the background.
  expect([await bot.stop(), state.writes, state.comments.length]).toEqual([0, ['POST', 'PATCH', 'DELETE'], 120]);
});

test("under a person's account, it leaves that person's comments, quotes and copies, and those of others", async () => {
  const { state, bot, deliver, push, write, edit } = await standIns();
  const [remark, pasted, foreign] = [write('the-bot', 'Looks good'), write('the-bot', 'Soon'), write('other', '')];
  await push('Fixes bug 3');
  const own = state.comments.at(-1);
  edit(pasted, own.body);
  foreign.body = own.body;
  const quotes = [write('the-bot', own.body.replace(/^/gm, '> ')), write('the-bot', `${own.body}\n\nIs this right?`)];
  await push('Fixes bug 12');
  expect(own.body).toContain('Slow start');
  const others = structuredClone([remark, pasted, foreign, ...quotes, write('the-bot', own.body)]);
  await push('No mention');
  await deliver('synchronize');
  expect([await bot.stop(), state.writes, state.comments]).toEqual([0, ['POST', 'PATCH', 'DELETE'], others]);
  expect(remark.body).toBe('Looks good');
});

test('it empties its comment rather than leave an exact copy to pass for it', async () => {
  const { state, push, write } = await standIns();
  await push('Fixes bug 3');
  const copy = { ...write('the-bot', state.comments[0].body) };
  await push('No mention');
  expect(state.comments[0].body).toMatch(/^The commits mention no issue/);
  await push('Fixes bug 12');
  expect(state.comments).toEqual([expect.objectContaining({ body: expect.stringContaining('Slow start') }), copy]);
});

test('a comment that a person has edited is no longer its own', async () => {
  const { state, push, edit } = await standIns();
  await push('Fixes bug 3');
  const edited = { ...edit(state.comments[0], `${state.comments[0].body}\nMy notes`) };
  await push('Fixes bug 12');
  expect([state.writes, state.comments[0]]).toEqual([['POST', 'POST'], edited]);
});

test('its types are right', async () => expect(await checkExample('bot')).toBe(''), 120_000);
