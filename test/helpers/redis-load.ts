import { expect, onTestFinished } from 'vitest';
import { Hub } from '../../src/index.js';
import { redisBackend, redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { eventsOf, manualSource, numbers, told } from './answers.js';
import { openEvents } from './frames.js';
import { run, script } from './processes.js';
import { poll } from './redis.js';
import { keyOf, node } from './redis-streams.js';
import { makeApp, recordingLogger, serve, sleep, until } from './server.js';
import { hubApp } from './subscriber.js';

const HOUR = 3_600_000;

/** What `make` gives, closed with the test. */
export function opened(make, options) {
  const made = make(options);
  onTestFinished(() => made.close());
  return made;
}

/** Where a stream's events part from the numbers below `count` and a complete end, in a few words. */
export function flawOf(events, count) {
  const [got, whole] = [told(events), [...numbers(count), '<complete>']];
  const at = got.findIndex((text, index) => text !== whole[index]);
  if (at >= 0) return `event ${at} of ${whole.length} is ${got[at]}`;
  return got.length < whole.length ? `cut after ${got.length} of ${whole.length}` : 'none';
}

/** A process with a hub. `listen()` is a client that has got its position. */
export async function hubNode(options) {
  const logger = recordingLogger();
  const hub = opened(() => new Hub({ backend: redisBackend({ ...options, logger }), replay: 100_000 }));
  const server = await serve(hubApp(hub, makeApp()));
  const open = (id) => openEvents(server, '/events?topics=a', id ? { 'Last-Event-ID': id } : {});
  async function listen() {
    const client = await open();
    const { event, id } = await client.next();
    expect(id === 'unknown' ? (await client.next()).event : event).toBe('position');
    return client;
  }
  return { hub, open, listen, logs: logger.lines };
}

/** Repeats a step, and notes each result: undefined where Redis was unavailable, and any other error as it is. */
function repeat(step) {
  const worker = { results: [], done: 0, running: true };
  worker.ended = (async () => {
    for (let n = 0; worker.running; n++) {
      const result = await step(n).catch((error) => (error.code === 'PICOVEB_REDIS_UNAVAILABLE' ? undefined : error));
      worker.results.push(result);
      if (result !== undefined) worker.done++;
      await sleep(result === undefined ? 40 : 4);
    }
  })();
  return worker;
}

/** Two processes publish. Each has a client, and so has a third that never writes. */
async function hubLoad(options) {
  const nodes = await Promise.all([1, 2, 3].map(() => hubNode(options)));
  const clients = await Promise.all(nodes.map(({ listen }) => listen()));
  const writers = nodes.slice(0, 2).map(({ hub }, from) => repeat((n) => hub.publish('a', { data: [from, n] })));

  async function audit(client, last) {
    const faults = { lost: 0, repeated: 0, resets: 0 };
    const next = [0, 0];
    const excused = [false, false];
    const reach = (from, n) => {
      if (n < next[from]) faults.repeated++;
      else if (!excused[from]) faults.lost += writers[from].results.slice(next[from], n).filter(Boolean).length;
      [next[from], excused[from]] = [n + 1, false];
    };
    // A process that finds the new primary late gives its reset the last id.
    for (let event; event?.id !== last; ) {
      event = await client.next();
      if (event.event === 'reset') {
        faults.resets++;
        excused.fill(true);
      } else if (event.event !== 'position' && event.id !== last) reach(...JSON.parse(event.data));
    }
    for (const from of [0, 1]) reach(from, writers[from].results.length);
    return faults;
  }

  async function check(lossless) {
    const last = await nodes[0].hub.publish('a', { data: 'last' });
    for (const client of clients) {
      expect(await audit(client, last)).toEqual({ lost: 0, repeated: 0, resets: lossless ? 0 : expect.any(Number) });
    }
  }
  return { workers: writers, check };
}

/** Reads a stream to its end, and every few events goes on from its last id, as after a reload. */
async function readInPieces({ request, app }, id, seen) {
  while (seen.at(-1)?.event !== 'end') {
    const response = await request(id, seen.at(-1)?.id);
    if (response.status === 503) {
      expect(app.logs.pop().err.cause.code).toBe('PICOVEB_REDIS_UNAVAILABLE');
      await sleep(40);
    } else {
      const events = eventsOf(response);
      seen.push(...(await events.take(25)));
      await events.leave();
    }
  }
}

/** One process makes an answer that lasts the whole test. It is read there, in another process, and afterwards. */
async function answerLoad(options) {
  const [maker, other, late] = [node(options), node(options), node(options)];
  expect((await late.request('load')).status).toBe(404);
  const source = manualSource();
  await maker.answers.start('load', source);
  const [near, far] = await Promise.all([maker.read('load'), other.read('load')]);
  const [seen, reloading] = [[], []];
  const reloads = readInPieces(other, 'load', reloading).catch((error) => reloading.push({ data: error.message }));
  const worker = repeat(async (n) => {
    source.items.write(`${n}`);
    // No token fails, so it is the other process's reader who shows progress.
    if (n % 3 === 2) seen.push(...(await far.take(3)));
    return true;
  });
  async function check() {
    source.items.end();
    const readings = { far: [...seen, ...(await far.rest())], near: await near.rest() };
    await reloads;
    Object.assign(readings, { reloading, late: await (await late.read('load')).rest() });
    for (const [who, events] of Object.entries(readings))
      expect(flawOf(events, worker.results.length), who).toBe('none');
    // A stop has to find its way to the producer too.
    const stopped = manualSource();
    await maker.answers.start('stopped', stopped);
    expect(await other.answers.cancel('stopped')).toBe(true);
    await until(() => stopped.signal.aborted);
  }
  return { workers: [worker], check };
}

/** Sessions are made and rotated. Their hash tag gives all of them one slot. */
function sessionLoad(options) {
  const store = opened(redisStore, { ...options, prefix: '{load}' });
  const worker = repeat(async (n) => {
    await store.create(`old${n}`, `record${n}`, HOUR);
    await store.create(`new${n}`, 'copy', HOUR);
    return [await store.retire(`old${n}`, `new${n}`, HOUR), await store.update(`new${n}`, `record${n}`, HOUR)];
  });
  async function check(_lossless, isSafe) {
    const checks = worker.results.map(async (result, n) => {
      if (!result || !isSafe(worker, n)) return;
      const state = await Promise.all([
        store.get(`old${n}`, HOUR),
        store.successor(`old${n}`),
        store.get(`new${n}`, HOUR),
      ]);
      expect([...result, ...state]).toEqual([`record${n}`, true, null, `new${n}`, `record${n}`]);
    });
    await Promise.all(checks);
  }
  return { workers: [worker], check };
}

function rateLoad(options) {
  const store = opened(redisRateLimitStore, options);
  const worker = repeat(async () => (await store.hit('load', HOUR)).count);
  function check(_lossless, isSafe) {
    let [least, most] = [0, 0];
    for (const [n, count] of worker.results.entries()) {
      // A hit that failed may have been counted, but once at most.
      most++;
      if (count === undefined) continue;
      expect(count > least && count <= most, `hit ${n} counted ${count}, after ${least}`).toBe(true);
      most = count;
      if (isSafe(worker, n)) least = count;
    }
  }
  return { workers: [worker], check };
}

/** Keeps every feature at work on one deployment, and then judges all that its users saw. */
export async function startLoad(options) {
  const parts = [await hubLoad(options), await answerLoad(options), sessionLoad(options), rateLoad(options)];
  const workers = parts.flatMap((part) => part.workers);
  const counts = () => new Map(workers.map((worker) => [worker, worker.results.length]));
  const stop = () => Promise.all(workers.map((worker) => Object.assign(worker, { running: false }).ended));
  onTestFinished(stop);
  let [risky, safeAgain] = [];
  const load = {
    keys: ['picoveb:v1:hub:default', keyOf('load'), '{load}', 'picoveb:v1:rate:load'],
    /** Waits until each feature has succeeded some more times. */
    async progress(times = 10, among = workers) {
      const goals = among.map(({ done }) => done + times);
      await until(() => among.every(({ done }, index) => done >= goals[index]), 25_000);
    },
    /** Replication is asynchronous, so the stores may lose what they wrote after the last that the replica has. */
    async failOver(primary, replica, change) {
      const before = counts();
      const offsetOf = async (node) =>
        Number(/master_repl_offset:(\d+)/.exec(await node.cli('info', 'replication'))[1]);
      const offset = await offsetOf(primary);
      await poll(async () => (await offsetOf(replica)) >= offset);
      risky = before;
      await change();
      await load.progress(2);
      safeAgain = counts();
    },
    /** Without a failover nothing may fail, and nobody gets reset. */
    async check() {
      await load.progress();
      await stop();
      const results = workers.flatMap((worker) => worker.results);
      expect(results.filter((result) => result instanceof Error || (!risky && result === undefined))).toEqual([]);
      const isSafe = (worker, n) => !risky || n < risky.get(worker) || n >= safeAgain.get(worker);
      for (const part of parts) await part.check(!risky, isSafe);
    },
  };
  await load.progress();
  return load;
}

/** A program that only publishes gets its id, and no connection keeps it alive. */
export async function expectPublisherExits(options) {
  const source = `import { Hub } from 'picoveb'; import { redisBackend } from 'picoveb/redis';
    console.log(await new Hub({ backend: redisBackend(${JSON.stringify(options)}) }).publish('a', { data: 1 }));`;
  expect(await run(process.execPath, [script(source)])).toEqual({
    code: 0,
    stdout: expect.stringMatching(/-1\n$/),
    stderr: '',
  });
}
