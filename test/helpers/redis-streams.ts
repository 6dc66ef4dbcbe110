import { createHash } from 'node:crypto';
import { redisStreams } from '../../src/redis/index.js';
import { makeAnswers, manualSource } from './answers.js';
import { recordingLogger } from './server.js';

export const keyOf = (id) => `picoveb:v1:stream:default:${createHash('sha256').update(`"${id}"`).digest('base64url')}`;

/** One process's streams. `warnings` is the log of their backend. */
export function node(redisOptions, options = {}) {
  const logger = recordingLogger();
  return { ...makeAnswers({ backend: redisStreams({ ...redisOptions, logger }), ...options }), warnings: logger.lines };
}

/** A running stream "a", whose first event has reached a reader beside its producer and one elsewhere. */
export async function running(redisOptions, options = {}) {
  const [maker, other] = [node(redisOptions, options), node(redisOptions, options)];
  const source = manualSource();
  await maker.answers.start('a', source);
  const readers = [await maker.read('a'), await other.read('a')];
  source.items.write('first');
  for (const reader of readers) await reader.take(1);
  return { maker, other, source, readers };
}
