import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { redisStore } from '../../src/redis/index.js';
import { startRedis } from '../helpers/redis.js';
import { opened } from '../helpers/redis-load.js';

const TIMEOUT = 400;
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

test.for([
  ['connects', false, 10],
  ['waits for an answer', true, 10],
  ['sends and reads more than a socket holds', true, 8_000_000],
])('Redis is not blamed when a process is busy as it %s', async ([, warm, size], context) => {
  const store = opened(redisStore, { url: (await startRedis(context)).url, timeout: TIMEOUT });
  if (warm) await store.get('id', 1);
  const answers = Promise.all([store.create('id', 'x'.repeat(size), 60_000), store.get('id', 60_000)]);
  for (let turn = 0; turn < 2; turn++) {
    await nextTurn();
    block(TIMEOUT * 1.2);
  }
  expect((await answers)[1]).toHaveLength(size);
});

test('a Redis that hangs is given up, though new commands keep coming', async (context) => {
  const redis = await startRedis(context);
  const store = opened(redisStore, { url: redis.url, timeout: TIMEOUT });
  await store.get('id', 1);
  redis.child.kill('SIGSTOP');
  const more = setInterval(() => store.get('id', 1).catch(() => {}), 10);
  const began = performance.now();
  const error = await store.get('id', 1).catch((caught) => caught);
  clearInterval(more);
  redis.child.kill('SIGCONT');
  expect(error.message).toMatch(`no answer in ${TIMEOUT} ms`);
  expect(performance.now() - began).toBeGreaterThan(TIMEOUT * 0.95);
});
