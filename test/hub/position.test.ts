// The manual's rule, case by case. The model beside it mixes them at random.
import { describe, expect, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { until } from '../helpers/server.js';
import { STORAGES, sinkServer, startHub } from '../helpers/sinks.js';

/** An event's topic is the first letter of its data. */
const publisher = (hub) => (data) => hub.publish(data[0], { data });

describe.for(STORAGES)('%s', (storage) => {
  /** A client that returns, having missed these events. */
  async function returning(context, kind, missed, options) {
    const hub = await startHub(context, storage, options);
    const publish = publisher(hub);
    const after = await publish('a seen');
    for (const data of missed) await publish(data);
    const client = await (await sinkServer()).open(kind, after);
    const subscribe = (topics, more) => hub.subscribe(topics, client.sink, more);
    const first = (topics) => subscribe(topics, kind === 'sse' ? {} : { after });
    async function rest() {
      await publish('a end');
      return (await client.upTo('a end')).slice(0, -1);
    }
    return { client, publish, after, first, subscribe, rest };
  }

  describe.for(['sse', 'websocket'])('over %s', (kind) => {
    test.for([
      ['is replayed if it can come in order', ['a1', 'b1'], () => ({}), ['b1']],
      ['gets reset if it cannot', ['b1', 'a1'], () => ({}), ['reset']],
      ['gets no reset if it missed nothing', ['c1', 'a1'], () => ({}), []],
      ['may repeat the id that the sink came with', ['c1', 'a1'], (after) => ({ after }), []],
      ['can start now', ['b1', 'a1'], () => ({ after: 'now' }), []],
    ])('a later topic %s', async ([, missed, optionsOf, expected], context) => {
      const { client, after, first, subscribe, rest } = await returning(context, kind, [...missed, 'c2']);
      first('a');
      expect(await client.upTo('a1')).toEqual(['a1']);
      subscribe('b', optionsOf(after));
      expect(expected.length > 0 ? await client.upTo(expected[0]) : []).toEqual(expected);
      expect(await rest()).toEqual([]);
    });

    test('a change of topics during a replay loses nothing', async (context) => {
      const { first, subscribe, rest } = await returning(context, kind, ['b1', 'a1', 'c1', 'b2']);
      first(['a', 'c'])();
      subscribe(['a', 'b']);
      expect(await rest()).toEqual(['b1', 'a1', 'b2']);
    });

    test('one reset serves the topics that follow it', async (context) => {
      const { client, after, first, subscribe, rest } = await returning(context, kind, ['b1', 'c1'], { replay: 1 });
      first('a');
      await client.upTo('reset');
      subscribe('b');
      subscribe('c', { after });
      expect(await rest()).not.toContain('reset');
    });
  });

  test("a stream's Last-Event-ID holds for its other topics when the first has an id of its own", async (context) => {
    const { publish, subscribe, rest } = await returning(context, 'sse', ['a1', 'b1']);
    subscribe('a', { after: await publish('a2') });
    subscribe('b');
    expect(await rest()).toEqual(['b1']);
  });
});

test.for(['before', 'after'])("a stream's own id %s its subscription does not cost it its place", async (when) => {
  const [hub, { open }] = [new Hub(), await sinkServer()];
  const client = await open('sse', await hub.position());
  if (when === 'after') hub.subscribe('a', client.sink);
  client.sink.send({ id: 7, data: 'own' });
  if (when === 'before') hub.subscribe('a', client.sink);
  expect(await client.upTo('position')).toEqual(['own', 'position']);
  await hub.publish('a', { data: 'missed' });
  const again = await open('sse', client.id);
  hub.subscribe('a', again.sink);
  expect(await again.upTo('missed')).toEqual(['missed']);
});

test('of two hubs on a stream, the one that gave its id replays, and the other resets', async () => {
  const [chat, orders] = [new Hub(), new Hub()];
  const client = await (await sinkServer()).open('sse', await chat.position());
  for (const hub of [chat, orders]) await hub.publish('a', { data: 'missed' });
  chat.subscribe('a', client.sink);
  expect(await client.upTo('missed')).toEqual(['missed']);
  orders.subscribe('a', client.sink);
  expect([await client.upTo('reset'), client.id]).toEqual([['reset'], await orders.position()]);
});

test.for([
  ['sse', { data: 'tick' }],
  ['websocket', '{"data":"tick"}'],
])('a sink that is never quiet is told its position all the same, over %s', async ([kind, tick]) => {
  const hub = new Hub({ replay: 1 });
  const client = await (await sinkServer({ timeouts: { heartbeat: 300 } })).open(kind);
  hub.subscribe('quiet', client.sink);
  const id = await hub.publish('busy', { data: 1 });
  await until(async () => {
    client.sink.send(tick);
    await client.upTo('tick');
    return client.id === id;
  });
});
