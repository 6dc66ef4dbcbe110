// Replication is asynchronous, so a failover can lose an event whose publish() has resolved. Only its publisher knows.
import { expect, onTestFinished, test, vi } from 'vitest';
import { RedisStream } from '../../src/redis/stream.js';
import { startAddress, startRedis } from '../helpers/redis.js';
import { hubNode } from '../helpers/redis-load.js';
import { until } from '../helpers/server.js';

/** The replica is promoted and has a client, while the writer's address still leads to the old primary. */
async function splitBrain(context) {
  const old = await startRedis(context, '--repl-diskless-sync', 'no');
  const address = await startAddress(old);
  const writer = await hubNode({ url: address.url });
  const shared = await writer.hub.publish('a', { data: 'shared' });
  const next = await startRedis(context, '--replicaof', '127.0.0.1', old.port);
  await next.child.says(/Finished with success/);
  await next.cli('replicaof', 'no', 'one');
  const reader = await hubNode({ url: next.url });
  async function failOver() {
    address.to = next;
    await old.kill();
  }
  const publish = (data) => until(() => writer.hub.publish('a', { data }).catch(() => false));
  return { publish, reader, shared, client: await reader.listen(), failOver };
}

async function namesUpTo(client, last) {
  const names = [];
  while (names.at(-1) !== last) {
    const { event, data } = await client.next();
    names.push(event ?? data);
  }
  return names;
}

test.for([
  ['publishes nothing more', false, false],
  ['publishes again', true, false],
  ['finds its number given to another event', false, true],
])('a client that never saw a lost event gets reset, when its publisher %s', async ([, again, reused], context) => {
  const { publish, reader, shared, client, failOver } = await splitBrain(context);
  await publish('lost');
  if (reused) await reader.hub.publish('b', { data: 'other' });
  await failOver();
  if (again) await publish('again');
  expect(await namesUpTo(client, 'reset')).not.toContain('lost');
  await publish('last');
  expect(await namesUpTo(client, 'last')).not.toContain('reset');
  await namesUpTo(await reader.open(shared), 'reset');
});

test('so it does when the publisher had not read its own event back either', async (context) => {
  let blind = false;
  for (const method of ['waitFor', 'read']) {
    const original = RedisStream.prototype[method];
    const spy = vi.spyOn(RedisStream.prototype, method).mockImplementation(async function (...args) {
      const events = await original.apply(this, args);
      if (blind && events?.length > 0) throw new Error('The answer was lost');
      return events;
    });
    onTestFinished(() => spy.mockRestore());
  }
  const { publish, client, failOver } = await splitBrain(context);
  blind = true;
  await publish('lost');
  await failOver();
  blind = false;
  expect(await namesUpTo(client, 'reset')).toEqual(['reset']);
});

test('a failover that loses nothing resets nobody', async (context) => {
  const { publish, client, failOver } = await splitBrain(context);
  await failOver();
  for (const data of ['again', 'last']) await publish(data);
  expect(await namesUpTo(client, 'last')).toEqual(['again', 'last']);
});
