// What real services do. Each function takes a size, so that `scaling` can try ten times as much.
import { text } from 'node:stream/consumers';
import { answers } from '../loads/streams.js';
import { expectSame, send } from './check.js';
import { costOf, httpCost } from './cost.js';
import { browserHeaders, json, orderOf, upload } from './requests.js';

const ORIGIN = 'https://shop.example';
// Twelve still, with Host and Content-Length.
const { Cookie: _, Referer: __, 'Sec-Fetch-Dest': ___, ...fetchHeaders } = browserHeaders;

export function stackCost(kilobytes = 1) {
  const order = orderOf(kilobytes);
  const headers = { ...fetchHeaders, ...order.headers, Origin: ORIGIN };
  const marks = {
    'access-control-allow-origin': ORIGIN,
    'x-frame-options': 'SAMEORIGIN',
    'x-request-id': /^[\w-]{36}$/,
  };
  const request = { ...order, headers, reply: { ...order.reply, headers: marks } };
  const alsoCheck = [
    { ...request, headers: { ...headers, Authorization: 'Bearer wrong' }, reply: { status: 401, headers: marks } },
    { ...request, body: order.body.replace('"price":250', '"price":"x"'), reply: { status: /^(400|422)$/ } },
    {
      ...request,
      headers: { ...headers, Origin: 'https://other.example', 'X-Request-Id': 'r-1' },
      reply: { headers: { 'access-control-allow-origin': undefined, 'x-request-id': 'r-1' } },
    },
  ];
  return httpCost({ requests: [request], alsoCheck });
}

export function listCost(rows = 100, coding = undefined) {
  const check = (body) => {
    const list = JSON.parse(body);
    expectSame('the number of rows', list.length, rows);
    expectSame('the fields of a row', Object.keys(list[9]).join(), 'id,name,email,active,score,city,createdAt');
    expectSame('a city', list[9].city, 'Łódź');
  };
  const headers = coding ? { 'Accept-Encoding': browserHeaders['Accept-Encoding'] } : {};
  const reply = { type: 'application/json', headers: { 'content-encoding': coding }, check };
  return { env: { ROWS: rows }, ...httpCost({ requests: [{ path: '/rows', headers, reply }] }) };
}

export function tokensCost(events = 50) {
  return {
    env: { EVENTS: events },
    ...costOf(answers({ clients: 128, events }), 'an event'),
    async check(server) {
      const response = await send(server, { path: '/answer' });
      expectSame('the type of /answer', response.headers['content-type']?.split(';')[0], 'text/event-stream');
      const data = (await text(response)).match(/^data: .*~(?=\n\n)/gm);
      expectSame('the events', data?.join(), Array.from({ length: events }, (_, at) => `data: token ${at}~`).join());
      response.socket?.destroy();
    },
  };
}

export function uploadCost(megabytes = 10) {
  const workload = httpCost({ requests: [upload(megabytes * 1e6)], connections: 4 });
  const measure = async (server, seconds) => ({ cost: (await workload.measure(server, seconds)).cost / megabytes });
  return { ...workload, measure, metrics: [{ key: 'cost', unit: 'µs CPU a megabyte' }] };
}

function mounted(name, request) {
  const common = { serves: 'hono', peers: ['hono'], ...httpCost({ requests: [request] }) };
  return [
    { name, goals: { hono: 1.5 }, env: { FAST_GLOBALS: 1 }, ...common },
    { name: `${name}-default`, ...common },
  ];
}

export const services = [
  {
    name: 'stack',
    peers: ['uws', 'elysia', 'fastify'],
    goals: { uws: 1.25, elysia: 1.7, fastify: 3.7 },
    ...stackCost(),
  },
  { name: 'list', peers: ['uws', 'elysia'], goals: { uws: 1.3 }, ...listCost() },
  { name: 'typed-list', peers: ['uws', 'elysia'], goals: { uws: 1.5, elysia: 0.7 }, ...listCost() },
  { name: 'packed-list', peers: ['fastify'], goals: { fastify: 4 }, ...listCost(100, 'br') },
  { name: 'tokens', peers: ['uws', 'elysia'], goals: { uws: 1.5, elysia: 1.4 }, ...tokensCost() },
  {
    name: 'single',
    peers: ['floor', 'uws', 'bun'],
    goals: { uws: 1.05, bun: 1 },
    ...httpCost({ requests: [json], connections: 1 }),
  },
  {
    name: 'connect',
    peers: ['floor', 'uws', 'bun'],
    goals: { bun: 1.05 },
    ...httpCost({ requests: [{ ...json, headers: { Connection: 'close' } }], keepAlive: false }),
  },
  ...mounted('hono-json', json),
  ...mounted('hono-post', orderOf()),
  { name: 'proxy', peers: ['nginx'], upstream: 'floor', goals: { nginx: 0.5 }, ...httpCost({ requests: [json] }) },
  { name: 'upload', peers: ['uws'], goals: { uws: 1 }, ...uploadCost() },
];
