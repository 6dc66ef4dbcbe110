export { redisBackend } from './backend.js';
export type { RedisAddress, RedisBackendOptions, RedisOptions } from './options.js';
export { redisRateLimitStore, redisStore } from './stores.js';
export { redisStreams } from './streams/store.js';
