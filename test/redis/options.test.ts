import { expect, test } from 'vitest';
import { redisBackend, redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { resolveSettings } from '../../src/redis/settings.js';

const deploymentOf = (options) => resolveSettings('a test', options).deployment;
const url = 'redis://one';
const monitored = { sentinels: ['one'], master: 'main' };

test.for([
  [['one:7000', 'two'], 'one 7000,two PORT'],
  ['one:7000', 'one 7000'],
  [' one:7000, redis://two:7001/ ,', 'one 7000,two 7001'],
  [[new URL('rediss://one:7000')], 'one 7000'],
  [
    [{ host: 'one', port: 7000 }, { host: 'two', port: '7001' }, { host: 'my_redis' }],
    'one 7000,two 7001,my_redis PORT',
  ],
  [{ host: '::1', port: 7000 }, '::1 7000'],
  [['[::1]:7000', '::1', 'redis://[::1]'], '::1 7000,::1 PORT,::1 PORT'],
  ['redis://:a,b@one:7000,redis://:a,b@two', 'one 7000,two PORT'],
])('the addresses %j are understood', ([given, expected]) => {
  const spelt = (list) => list.map(({ host, port }) => `${host} ${port}`).join();
  expect(spelt(deploymentOf({ cluster: given }).seeds)).toBe(expected.replaceAll('PORT', 6379));
  expect(spelt(deploymentOf({ sentinels: given, master: 'main' }).sentinels)).toBe(expected.replaceAll('PORT', 26_379));
});

test.for([
  [{ url, password: 'pw', db: '2', tls: true }, { target: { password: 'pw', db: 2, tls: {} } }],
  [{ url: 'redis://ada@one/2', password: 'pw' }, { target: { username: 'ada', password: 'pw', db: 2 } }],
  [{ url: new URL('REDISS://:p%40ss@one') }, { target: { password: 'p@ss', tls: {} } }],
  [{ url: 'rediss://one', tls: false }, { target: { tls: {} } }],
  [{ url, sentinels: undefined, master: '', cluster: false }, { kind: 'url' }],
  [{ url: '', ...monitored }, { kind: 'sentinels' }],
  [
    { url: 'rediss://:pw@one', cluster: true },
    { seeds: [{ host: 'one' }], access: { password: 'pw', tls: {} } },
  ],
  [{ cluster: ['two', 'rediss://ada:pw@one/0'] }, { access: { username: 'ada', password: 'pw', tls: {} } }],
  [
    { sentinels: ['rediss://:theirs@one/3'], master: 'main', password: 'ours' },
    { sentinels: [{ password: 'theirs', tls: {}, db: undefined }], access: { password: 'ours', tls: {}, db: 3 } },
  ],
  [
    { ...monitored, tls: { ca: 'x' } },
    { sentinels: [{ tls: { ca: 'x' } }], access: { tls: { ca: 'x' } } },
  ],
  [
    { ...monitored, tls: true, sentinelTls: false },
    { sentinels: [{ tls: undefined }], access: { tls: {} } },
  ],
  [
    { sentinels: 'rediss://one', master: 'main', tls: false },
    { sentinels: [{ tls: {} }], access: { tls: undefined } },
  ],
])('%j is understood', ([options, expected]) => {
  expect(deploymentOf(options)).toMatchObject(expected);
});

test.for([
  [undefined, /needs a url/],
  ['redis://:hunter2@one', /needs a url/],
  [{ cluster: true }, /needs a url/],
  [{ url, ...monitored }, /url and sentinels\. Give one/],
  [{ url, cluster: ['one'] }, /url and cluster/],
  [{ ...monitored, cluster: ['one'] }, /sentinels and cluster/],
  [{ ...monitored, url, cluster: true }, /sentinels and cluster/],
  [{ sentinels: ['one'] }, /needs master with sentinels/],
  [{ url, master: 'main' }, /master without sentinels/],
  [{ cluster: 'one', sentinelPassword: 'hunter2' }, /sentinelPassword without sentinels/],
  [{ sentinel: ['one'], master: 'main' }, /no option "sentinel"/],
  [{ cluster: [] }, /at least one address/],
  [{ sentinels: [], master: 'main' }, /at least one address/],
  ...[
    7000,
    '7000',
    undefined,
    'one:0',
    'one:70000',
    'one:port',
    'one two',
    'http://:hunter2@one',
    'one/x',
    { port: 1 },
  ].map((address) => [{ cluster: ['one', address] }, /cluster\[1\] must be "host:6379"/]),
  [{ cluster: [{ host: 'one', password: 'hunter2' }] }, /no option "password"/],
  [{ cluster: ['redis://:hunter2@one', 'redis://:other@two'] }, /more than one password/],
  [{ url: 'redis://:hunter2@one', password: 'other' }, /more than one password/],
  [{ sentinels: 'redis://:hunter2@one', master: 'main', sentinelPassword: 'other' }, /sentinel, was given more than/],
  [{ url: 'redis://one/1', db: 2 }, /more than one db/],
  [{ url: 'redis://:hunter2%@one' }, /write it as %25/],
  [{ url, password: 5 }, /password as a string/],
  [{ url, db: -1 }, /whole number as db/],
  [{ cluster: 'redis://one/1' }, /a cluster has only 0/],
  [{ cluster: 'rediss://one', tls: false }, /rediss:\/\/ and tls: false/],
  ...[{ url }, { cluster: 'one' }, monitored].map((way) => [{ ...way, tls: 'false' }, /false or an object as tls/]),
  ...['a{', 'a}', '{}a'].map((prefix) => [{ cluster: 'one', prefix }, /whole hash tag/]),
])('%j is refused, and no password is shown', ([options, message]) => {
  for (const make of [redisStore, redisRateLimitStore, redisBackend]) {
    expect(() => make(options)).toThrow(message);
    expect(() => make(options)).toThrow(`${make.name}()`);
    expect(() => make(options)).not.toThrow(/hunter2/);
  }
});
