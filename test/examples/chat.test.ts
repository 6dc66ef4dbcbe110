import { beforeAll, expect, test } from 'vitest';
import { answerTo } from '../../examples/chat/model.js';
import { eventsOf, told } from '../helpers/answers.js';
import { openPage } from '../helpers/browser.js';
import { checkExample, installExample, picture, startExample } from '../helpers/examples.js';
import { startNginx } from '../helpers/processes.js';
import { startRedis } from '../helpers/redis.js';

beforeAll(() => installExample('chat'), 240_000);

const SLOW = { timeout: 120_000 };
const LEASE_MS = 10_000;
const PROMPT = 'Is <b>this</b> “bold”, 世界?';
const WHOLE = answerTo(PROMPT);

const textOf = (page) => page.locator('.answer').last().textContent();
const reaches = (page, state) => page.locator(`article:last-child[data-state=${state}]`).waitFor();
const flowing = (page) =>
  page.locator('article:last-child[data-state=running] .answer', { hasText: 'asked' }).waitFor();

async function ask(page) {
  await page.fill('#prompt', PROMPT);
  await page.click('#send');
  await flowing(page);
}

async function expectBeginning(page) {
  const text = await textOf(page);
  expect([text.length > 0, text.length < WHOLE.length, WHOLE.slice(0, text.length)]).toEqual([true, true, text]);
  return text;
}

test('an answer survives a reload, another is stopped, and both stay', SLOW, async (context) => {
  const page = await openPage(context);
  const server = await startExample('chat', { WORD_MS: '30' });
  await page.goto(server.url);
  await ask(page);
  await page.reload();
  await flowing(page);
  await expectBeginning(page);
  await reaches(page, 'complete');
  await ask(page);
  await page.click('#stop');
  await reaches(page, 'cancelled');
  const stopped = await expectBeginning(page);
  await page.reload();
  expect(await page.locator('.answer').allTextContents()).toEqual([WHOLE, stopped]);
  expect(await page.locator('.question').allTextContents()).toEqual([PROMPT, PROMPT]);
  await ask(page);
  await picture(page, 'chat');

  expect(await server.stop()).toBe(0);
  await reaches(page, 'reconnecting');
  await startExample('chat', { PORT: `${server.port}` });
  await reaches(page, 'expired');
});

test("nobody can read or stop another's answer, and a question that is repeated runs once", async () => {
  const { url } = await startExample('chat', { WORD_MS: '1' });
  const visit = async () => (await fetch(url)).headers.get('set-cookie').split(';')[0];
  const [ada, bob] = [await visit(), await visit()];
  const send = (cookie, method, prompt) =>
    fetch(`${url}/chat/1`, { method, headers: { cookie }, body: prompt && JSON.stringify({ prompt }) });
  const statusOf = async (...args) => (await send(...args)).status;
  expect([await statusOf(ada, 'POST', ' '), await statusOf(ada, 'POST', 7)]).toEqual([400, 400]);
  expect([await statusOf(ada, 'POST', PROMPT), await statusOf(ada, 'POST', 'Other')]).toEqual([204, 204]);
  expect([await (await send(bob, 'DELETE')).json(), await statusOf(bob, 'GET')]).toEqual([false, 404]);
  expect([await statusOf('', 'GET'), await statusOf(`${ada}/1`, 'GET')]).toEqual([403, 403]);
  expect(told(await eventsOf(await send(ada, 'GET')).rest()).join('')).toBe(`${WHOLE}<complete>`);
});

/** A page in mid-answer, behind nginx. `served` tells which server has had its last POST and GET. */
async function visit(page, nginx, servers) {
  const serverAt = (upstream) => servers.find(({ port }) => upstream?.endsWith(`:${port}`));
  const served = {};
  page.on('response', (response) => {
    if (response.url().includes('/chat/'))
      served[response.request().method()] = serverAt(response.headers()['x-upstream']);
  });
  await page.goto(nginx.url);
  async function askOf(route) {
    // nginx takes the servers in turn, so requests in between choose which the page gets.
    await page.route('**/chat/*', async (request) => {
      const before = servers.at(servers.indexOf(route[request.request().method()]) - 1);
      const probe = () => fetch(`${nginx.url}/style.css`, { method: 'HEAD' });
      while (serverAt((await probe()).headers.get('x-upstream')) !== before);
      await request.continue();
    });
    await ask(page);
    await page.unroute('**/chat/*');
    expect([served.POST.port, served.GET.port]).toEqual([route.POST.port, route.GET.port]);
    await expectBeginning(page);
  }
  return { page, served, askOf };
}

test('on Redis, with three servers behind nginx, of which one is killed and one shut down', SLOW, async (context) => {
  const pages = await Promise.all([1, 2, 3, 4].map(() => openPage(context)));
  const { url } = await startRedis(context);
  const servers = await Promise.all(
    [300, 60, 60].map((ms) => startExample('chat', { REDIS_URL: url, WORD_MS: `${ms}` })),
  );
  const [killed, survivor, stopped] = servers;
  const nginx = await startNginx(
    context,
    servers.map(({ port }) => port),
  );
  const [beside, elsewhere, moved, finished] = await Promise.all(pages.map((page) => visit(page, nginx, servers)));
  await beside.askOf({ POST: killed, GET: killed });
  await elsewhere.askOf({ POST: killed, GET: survivor });
  await moved.askOf({ POST: survivor, GET: killed });
  await finished.askOf({ POST: stopped, GET: stopped });

  const losers = [beside.page, elsewhere.page];
  const lostAt = () => document.querySelector('[data-state=lost]') && Date.now();
  const shown = losers.map((page) => page.waitForFunction(lostAt, undefined, { polling: 20 }));
  const killedAt = Date.now();
  stopped.kill('SIGTERM');
  await killed.stop('SIGKILL');

  // The reader's server is killed, and the text is whole.
  await reaches(moved.page, 'complete');
  expect([await textOf(moved.page), moved.served.GET.port]).toEqual([WHOLE, survivor.port]);
  // The producer's is shut down, and finishes its answer first.
  await reaches(finished.page, 'complete');
  expect([await textOf(finished.page), await stopped.exited]).toEqual([WHOLE, 0]);
  // The producer's is killed, and the page shows lost within the lease, whichever server it read from.
  for (const [index, page] of losers.entries()) {
    expect((await (await shown[index]).jsonValue()) - killedAt).toBeLessThan(LEASE_MS);
    expect(await page.textContent('.note')).toContain('lost');
    await expectBeginning(page);
  }
  await picture(beside.page, 'chat-lost');
});

test('its types are right', async () => expect(await checkExample('chat')).toBe(''), 120_000);
