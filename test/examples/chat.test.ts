import { beforeAll, describe, expect, test } from 'vitest';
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
  const { url } = await startExample('chat', { WORD_MS: '5' });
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

describe('on Redis, with two servers behind nginx', () => {
  /** A page in mid-answer, which reads from the producer's server if it is `beside` that, and else from the other. */
  async function setUp(context, { beside }) {
    const page = await openPage(context);
    const env = { REDIS_URL: (await startRedis(context)).url, WORD_MS: '60' };
    const servers = await Promise.all([startExample('chat', env), startExample('chat', env)]);
    const ports = servers.map(({ port }) => port);
    const nginx = await startNginx(context, ports);
    const served = {};
    page.on('response', (response) => {
      if (!response.url().includes('/chat/')) return;
      served[response.request().method()] = servers.find(({ port }) =>
        response.headers()['x-upstream']?.endsWith(`:${port}`),
      );
    });
    await page.goto(nginx.url);
    await ask(page);
    for (let extra = 0; (served.GET === served.POST) !== beside; extra ^= 1) {
      // nginx takes the servers in turn, so one more request changes which the page gets.
      if (extra) await fetch(`${nginx.url}/style.css`);
      await page.reload();
      await flowing(page);
    }
    await expectBeginning(page);
    return { page, served, producer: served.POST, reader: served.GET };
  }

  test("the reader's server is killed, and the text is whole", SLOW, async (context) => {
    const { page, served, producer, reader } = await setUp(context, { beside: false });
    await reader.stop('SIGKILL');
    await reaches(page, 'complete');
    expect([await textOf(page), served.GET.port]).toEqual([WHOLE, producer.port]);
  });

  test.for([
    ['another', false],
    ['the same', true],
  ])(
    "the producer's is killed while %s serves the page, which shows lost within the lease",
    SLOW,
    async ([, beside], context) => {
      const { page, producer } = await setUp(context, { beside });
      const shown = page.waitForFunction(() => document.querySelector('[data-state=lost]') && Date.now());
      const killedAt = Date.now();
      await producer.stop('SIGKILL');
      expect((await (await shown).jsonValue()) - killedAt).toBeLessThan(LEASE_MS);
      expect(await page.textContent('.note')).toContain('lost');
      await expectBeginning(page);
      await picture(page, 'chat-lost');
    },
  );

  test("the producer's is shut down, and finishes its answer first", SLOW, async (context) => {
    const { page, producer } = await setUp(context, { beside: true });
    producer.kill('SIGTERM');
    await reaches(page, 'complete');
    expect([await textOf(page), await producer.exited]).toEqual([WHOLE, 0]);
  });
});

test('its types are right', async () => expect(await checkExample('chat')).toBe(''), 120_000);
