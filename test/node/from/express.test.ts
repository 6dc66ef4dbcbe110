// A whole Express app answers through fromNode() as it does on node:http.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { gzipSync } from 'node:zlib';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import multer from 'multer';
import { expect, test } from 'vitest';
import { fromNode } from '../../../src/node/index.js';
import { makeApp, tempFolder } from '../../helpers/server.js';
import { onNodeHttp, posted, postedForm, postedJson, WAYS } from './clients.js';

const TEXT = 'żółć and text '.repeat(20_000);
const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const codeOf = (work) => {
  try {
    work();
  } catch (error) {
    return error.code;
  }
};

function shop(folder) {
  const app = express().set('trust proxy', true);
  app.use(helmet(), cors({ origin: 'https://a.example', credentials: true }), compression(), cookieParser('s'));
  app.use(express.json({ limit: '1mb' }), express.urlencoded()).use('/files', express.static(folder));
  const where = (req, res) => {
    const { method, url, originalUrl, baseUrl, path, params, query, hostname, protocol, xhr, cookies } = req;
    res.json({ method, url, originalUrl, baseUrl, path, params, query, hostname, protocol, xhr, cookies });
  };
  app.use('/router', express.Router().all('/:id', where)).use('/sub', express().get('/*rest', where));
  app.get('/ip', (req, res) => res.json([req.ip, req.secure, req.headersDistinct['x-forwarded-for']]));
  app.get('/text', (_, res) => res.set('ETag', '"one"').send(TEXT));
  app.get('/empty', (_, res) => res.sendStatus(204));
  app.get('/moved', (_, res) => res.redirect(301, '/tëxt'));
  app.get('/cookies', (_, res) => res.cookie('a', 'ä').cookie('b', '2', { signed: true }).clearCookie('c').end());
  app.get('/download', (_, res) => res.download(join(folder, 'page.txt'), 'résumé.txt'));
  app.get('/formats', (_, res) => res.format({ html: () => res.send('<p>'), json: () => res.json(1) }));
  app.get('/piped', (_, res) => pipeline(Readable.from(TEXT.match(/.{1,999}/g)), res.type('text')));
  app.get('/encoded', (_, res) => {
    res.write('6869', 'hex');
    res.write('');
    res.write(new Uint8Array([33]), () => res.end('IQ==', 'base64'));
  });
  app.get('/raw-head', (_, res) => res.writeHead(202, 'Fine', { 'X-List': ['a', 'b'], 'X-Number': 1 }).end('raw'));
  app.get('/states', (_, res) => {
    const states = [res.headersSent, res.writableEnded, codeOf(() => res.setHeader('X', 'a\nb'))];
    res.writeHead(200, ['X-Pair', '1']);
    const late = [() => res.setHeader('X', '1'), () => res.writeHead(200), () => res.write(1)];
    res.end(JSON.stringify([...states, res.headersSent, res.statusMessage, ...late.map(codeOf)]));
  });
  app.post('/echo', (req, res) => res.status(201).json({ body: req.body ?? null }));
  app.post('/back', (req, res) => req.pipe(res));
  app.post('/iterated', async (req, res) => res.json([digest(Buffer.concat(await req.toArray())), req.complete]));
  app.post('/upload', multer({ limits: { fileSize: 500_000 } }).single('file'), ({ body, file }, res) =>
    res.json([body, file.originalname, digest(file.buffer)]),
  );
  app.get('/thrown', () => JSON.parse('{'));
  app.get('/rejected', async () => Promise.reject(Object.assign(new Error('gone'), { status: 410 })));
  app.use((_, res) => res.status(404).send('none'));
  return app.use((error, _req, res, _next) =>
    res.status(error.status ?? 500).json([error.name, error.type, error.code]),
  );
}

const GZIP = { 'accept-encoding': 'gzip' };
const FORWARDED = { 'x-forwarded-for': '203.0.113.9', 'x-forwarded-proto': 'https' };
const PREFLIGHT = { origin: 'https://a.example', 'access-control-request-method': 'PUT' };

async function* inParts() {
  for (const part of ['{"a"', ':', '[1,2]}']) yield Buffer.from(part);
}

const requests = async () => [
  ['/router/caf%C3%A9?a=1&a=2&b=%20', { headers: { cookie: 'a=1; b=j:{"c":2}' } }],
  ['/router/a%2Fb/', { method: 'DELETE', headers: { 'x-requested-with': 'XMLHttpRequest' } }],
  ['/SUB/a/b'],
  ['/ip', { headers: FORWARDED }],
  ...['/text', '/files/page.txt', '/piped'].flatMap((path) => [
    [path],
    [path, { method: 'HEAD' }],
    [path, { headers: GZIP }],
    [path, { headers: { 'accept-encoding': 'br' } }],
  ]),
  ['/text', { headers: { 'if-none-match': '"one"' } }],
  ['/text', { method: 'OPTIONS', headers: PREFLIGHT }],
  ['/files/page.txt', { headers: { range: 'bytes=8-15' } }],
  ['/files/page.txt', { headers: { range: 'bytes=9000000-' } }],
  ['/files'],
  ...['/empty', '/moved', '/cookies', '/download', '/encoded', '/raw-head', '/states'].map((path) => [path]),
  ...['/thrown', '/rejected', '/nothing'].map((path) => [path]),
  ...['text/html', 'application/json', 'image/png'].map((accept) => ['/formats', { headers: { accept } }]),
  ['/echo', postedJson({ small: 'ü' })],
  ['/echo', postedJson({ TEXT })],
  ['/echo', posted('application/json', inParts())],
  ['/echo', posted('application/json', gzipSync('{"a":1}'), { 'content-encoding': 'gzip' })],
  ['/echo', posted('application/json; charset=utf-16le', Buffer.from('{"a":"ü"}', 'utf16le'))],
  ['/echo', posted('application/json', '{broken')],
  ['/echo', postedJson(Array(4).fill(TEXT))],
  ['/echo', posted('application/x-www-form-urlencoded', 'a=1&b=%C3%BC')],
  ['/echo', posted('text/plain', 'not parsed')],
  ['/back', posted('text/plain', TEXT)],
  ['/iterated', posted('text/plain', TEXT)],
  ['/iterated', { method: 'POST' }],
  ['/upload', await postedForm({ title: 'ü', file: new File([TEXT], 'a.txt') })],
  ['/upload', await postedForm({ file: new File([TEXT, TEXT], 'large.txt') })],
];

/** Without what belongs to a connection, or to the framing that a server chooses. */
function comparable({ status, headers, body }) {
  const {
    date: _d,
    connection: _c,
    'keep-alive': _k,
    'transfer-encoding': _t,
    'content-length': _l,
    ...rest
  } = headers;
  return { status, headers: rest, body: body.length > 500 ? digest(body) : body };
}

test.for(WAYS)('over $name', async ({ open }) => {
  const folder = tempFolder({ 'page.txt': TEXT });
  const [oracle, ours] = [await onNodeHttp(shop(folder)), await open(makeApp().use(fromNode(shop(folder))))];
  const [first, second] = [await requests(), await requests()];
  const statuses = new Set();
  for (const [index, [path, options]] of first.entries()) {
    const [expected, got] = [await oracle.ask(path, options), await ours.ask(...second[index])];
    expect.soft(comparable(got), `${index}: ${path}`).toEqual(comparable(expected));
    const length = expected.headers['content-length'];
    if (length !== undefined && got.status !== 204) expect.soft(got.headers['content-length'], path).toBe(length);
    statuses.add(got.status);
  }
  expect([...statuses].sort()).toEqual([200, 201, 202, 204, 206, 301, 304, 400, 404, 406, 410, 413, 416, 500]);
});
