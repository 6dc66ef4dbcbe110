import { join } from 'node:path';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryLog } from '../../../src/hub/memory-log.js';
import { Progress } from '../../../src/hub/progress.js';
import { Subscriber } from '../../../src/hub/subscriber.js';
import { Topics } from '../../../src/hub/topics.js';
import { redisBackend } from '../../../src/redis/index.js';
import { RedisStream } from '../../../src/redis/stream.js';
import { checkProperty, SCALE } from '../../helpers/property.js';
import { startRedis } from '../../helpers/redis.js';
import { makeApp, serve, tempFolder } from '../../helpers/server.js';
import { Broken, judge } from './model.js';
import { addRoutes, World } from './world.js';

const topics = fc.uniqueArray(fc.constantFrom('a', 'b', 'c', 'd'), { minLength: 1, maxLength: 3 });
const count = fc.integer({ min: 1, max: 12 });
const events = { topics, count, size: fc.constantFrom(0, 0, 0, 40_000) };
const step = (weight, name, details = {}) => ({
  weight,
  arbitrary: fc.record({ step: fc.constant(name), who: fc.constantFrom(0, 0, 0, 1, 2), ...details }),
});
const STEP = fc.oneof(
  step(6, 'publish', { ...events, except: fc.boolean() }),
  step(1, 'trim', { count }),
  step(5, 'subscribe', { topics, after: fc.oneof(fc.constantFrom(undefined, 'now', 'came'), fc.nat(15)) }),
  step(4, 'unsubscribe', { which: fc.nat(3) }),
  step(4, 'change', { which: fc.nat(3), topics }),
  step(1, 'recall', { topics, after: fc.constantFrom(undefined, 'now'), last: count }),
  step(3, 'away', { ...events, apart: fc.boolean() }),
  step(2, 'connect', { apart: fc.boolean() }),
  step(2, 'wait', { turns: fc.integer({ min: 1, max: 3 }) }),
  ...['drop', 'stall', 'stall', 'resume', 'ownId', 'heartbeat', 'settle'].map((name) => step(1, name)),
);

/** Gives each run a log of its own. */
async function redisStorage(context) {
  const { url } = await startRedis(context);
  const operator = new Redis(url);
  onTestFinished(() => operator.disconnect());
  let runs = 0;
  return () => {
    const name = `${runs++}`;
    return {
      backend: () => redisBackend({ url, name, timeout: 20_000 }),
      trim: (length) => operator.xtrim(`picoveb:v1:hub:${name}`, 'MAXLEN', length),
    };
  };
}

async function modelProperty(context, where, tally = () => {}) {
  const newStorage = where === 'on Redis' ? await redisStorage(context) : undefined;
  const app = makeApp({ limits: { backlog: 200_000 } });
  const expectSink = addRoutes(app);
  const socketPath = join(tempFolder(), 'hub');
  await serve(app, { path: socketPath, port: undefined, host: undefined });
  return fc.asyncProperty(
    fc.constantFrom(0, 8, 30, 10_000, 10_000),
    fc.array(fc.constantFrom('sse', 'websocket'), { minLength: 3, maxLength: 3 }),
    fc.array(STEP, { maxLength: 50, size: 'max' }),
    async (replay, kinds, steps) => {
      const world = new World({ socketPath, expectSink, storage: newStorage?.(), replay, kinds });
      try {
        await world.play(steps);
        for (const connection of world.connections) judge(world, connection, tally);
        for (const { sink } of world.connections) sink.close();
        expect(world.hub.stats()).toEqual({ subscribers: 0, topics: 0 });
      } finally {
        await world.close();
      }
    },
  );
}

test.for([
  ['in memory', 150],
  ['on Redis', 60],
])(
  "%s, each client's events are the model's, and each reset was needed",
  { timeout: 600_000 },
  async ([where, runs], context) => {
    const met = new Set();
    // Never fewer, since it takes them all to meet each situation.
    await checkProperty(await modelProperty(context, where, (what) => met.add(what)), runs / Math.min(SCALE, 1));
    expect([...met].sort()).toEqual(['left in mid-replay', 'recalled', 'replayed', 'reset for age', 'reset for order']);
  },
);

/** Puts `change(original, ...args)` in a method's place until the test ends. */
function damage({ prototype }, method, change) {
  const original = prototype[method];
  const spy = vi.spyOn(prototype, method).mockImplementation(function (...args) {
    return change.call(this, original.bind(this), ...args);
  });
  onTestFinished(() => spy.mockRestore());
}

const DAMAGES = {
  'starts a later topic at the present': [Progress, 'begin', (begin) => begin(undefined)],
  'keeps a reset to itself': [
    Subscriber,
    'tell',
    (tell, event, id) => tell(event === 'reset' ? 'position' : event, id),
  ],
  'resets where it could replay': [MemoryLog, 'read', async () => undefined],
  'repeats what a sink has had': [Progress, 'lacks', () => true],
  'forgets what it sent live': [Topics, 'lastFor', () => undefined],
  'forgets a replay when its topic is left': [
    Progress,
    'remove',
    function (remove, ...args) {
      const removed = remove(...args);
      for (const stretch of this.stretches) stretch.unfinished = false;
      return removed;
    },
  ],
  "lets a stream's own id stand": [Subscriber, 'displaced', () => {}],
  'leaves nobody out': [Topics, 'deliver', (deliver, event) => deliver(event, undefined)],
  'recalls one event too few': [MemoryLog, 'recall', async (recall, ...args) => (await recall(...args)).slice(1)],
  'skips an entry of Redis': [
    RedisStream,
    'read',
    async (read, ...args) => (await read(...args))?.filter((_, index) => index !== 1),
  ],
};

test.for(Object.keys(DAMAGES))('the model finds a hub that %s', { timeout: 120_000 }, async (name, context) => {
  damage(...DAMAGES[name]);
  const property = await modelProperty(context, DAMAGES[name][0] === RedisStream ? 'on Redis' : 'in memory');
  const { errorInstance } = await fc.check(property, { seed: 1, numRuns: 500, endOnFailure: true });
  expect(errorInstance).toBeInstanceOf(Broken);
});
