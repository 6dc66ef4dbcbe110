import { expect, onTestFinished, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { redisBackend } from '../../src/redis/index.js';
import { startNginx, startServer } from '../helpers/processes.js';
import { startRedis } from '../helpers/redis.js';
import { recordingLogger, sleep, until } from '../helpers/server.js';
import { Subscriber } from '../helpers/subscriber.js';

test('1,000 subscribers behind nginx miss nothing when a process is killed and Redis restarts', async (context) => {
  const redis = await startRedis(context, '--appendonly', 'yes');
  const source = `import { App, Hub } from 'picoveb'; import { redisBackend } from 'picoveb/redis';
    const hub = new Hub({ backend: redisBackend({ url: '${redis.url}' }) });
    const app = new App().get('/events', (ctx) => ctx.sse((stream) => hub.subscribe(ctx.query.get('topics').split(','), stream)));
    console.log((await app.get('/stats', () => hub.stats()).listen({ port: 0, host: '127.0.0.1' })).url);`;
  const servers = await Promise.all([startServer(source), startServer(source)]);
  const held = async ({ url }) => (await (await fetch(`${url}/stats`)).json()).subscribers;
  const ports = servers.map(({ port }) => port);
  const nginx = await startNginx(context, ports);
  const subscribers = Array.from({ length: 1000 }, (_, i) =>
    new Subscriber(nginx.port, ['a', 'b', 'a,b'][i % 3], { reconnect: true }).connect(),
  );
  onTestFinished(() => {
    for (const subscriber of subscribers) subscriber.stop();
  });
  await until(() => subscribers.every(({ seen }) => seen.length > 0), 60_000);
  expect(await held(servers[0])).toBeGreaterThan(300);

  const hub = new Hub({ backend: redisBackend({ url: redis.url, logger: recordingLogger() }) });
  onTestFinished(() => hub.close());
  const counts = { stored: 0, refused: 0 };
  let done = false;
  const publishing = (async () => {
    // Ten at a time, since each write to a thousand sockets costs more than the events in it.
    for (let i = 0; counts.stored < 300 || !done; await sleep(20)) {
      const published = Array.from({ length: 10 }, () => hub.publish('ab'[i % 2], { data: i++ }));
      for (const { status } of await Promise.allSettled(published))
        counts[status === 'fulfilled' ? 'stored' : 'refused']++;
    }
  })();
  await until(() => counts.stored > 50, 60_000);
  await servers[0].stop('SIGKILL');
  await until(() => counts.stored > 100, 60_000);
  await redis.kill();
  await until(() => counts.refused > 5);
  await redis.start();
  const before = counts.stored;
  await until(() => counts.stored > before + 100, 60_000);
  done = true;
  await publishing;

  // Redis is the judge, since it may hold an event whose answer was cut off.
  const entries = await redis.call(['xrange', 'picoveb:v1:hub:default', '1', '+']);
  const log = entries.map(([id, fields]) => ({ id: `${fields[3]}-${Number.parseInt(id, 10)}`, topic: fields[11] }));
  expect(log.length).toBeGreaterThanOrEqual(300);
  for (const subscriber of subscribers) await until(() => subscriber.hasReached(log), 60_000);
  const audits = new Set(subscribers.map((subscriber) => JSON.stringify(subscriber.audit(log))));
  expect([...audits].map((text) => JSON.parse(text))).toEqual([{ lost: 0, repeated: 0, misordered: 0, resets: 0 }]);
  expect(await held(servers[1])).toBe(1000);
}, 240_000);
