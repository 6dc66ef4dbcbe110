import { createRequire } from 'node:module';
import { expect, onTestFinished, test } from 'vitest';
import { Connection, resolveSettings } from '../../src/redis/connection.js';
import { startRedis } from '../helpers/redis.js';

const require = createRequire(import.meta.url);

test('the peer range has the major versions that are tested', () => {
  const tested = ['ioredis', 'ioredis-6'].map((name) => Number.parseInt(require(`${name}/package.json`).version, 10));
  const range = require('../../package.json').peerDependencies.ioredis;
  expect(range.split('||').map((part) => Number(/\d+/.exec(part)))).toEqual(tested);
});

test('a run uses the version that it asked for', () => {
  const { Client } = resolveSettings('a test', { url: 'redis://127.0.0.1' });
  expect(Client === require('ioredis-6').Redis).toBe(/newest-ioredis/.test(process.env.NODE_OPTIONS ?? ''));
});

test('every version speaks RESP2', async (context) => {
  const redis = new Connection(resolveSettings('a test', { url: (await startRedis(context)).url }));
  onTestFinished(() => redis.close());
  expect((await redis.call('hello')).join(' ')).toContain('proto 2');
});
