// uWebSockets.js has no middleware and no schemas, so each step is done by hand.
import { timingSafeEqual } from 'node:crypto';
import { ignore, onBody, sendJson } from '../uws-parts.js';
import { BODY_LIMIT, STREAM_HEADERS, summarise, TOKEN } from '../work.js';
import { findRows, ORIGIN, Order, Rows, requestIdFor, SECURE_HEADERS, tokens } from './work.js';

const secureHeaders = Object.entries(SECURE_HEADERS);
const token = Buffer.from(TOKEN);

function isAuthorized(header) {
  const sent = Buffer.from(header.startsWith('Bearer ') ? header.slice(7) : '');
  return sent.length === token.length && timingSafeEqual(sent, token);
}

function parseOrder(body) {
  try {
    return Order.safeParse(JSON.parse(body.toString())).data;
  } catch {
    return undefined;
  }
}

function stack(app) {
  app.post('/orders', (res, req) => {
    const origin = req.getHeader('origin');
    const id = requestIdFor(req.getHeader('x-request-id'));
    const head = (status) => {
      if (status) res.writeStatus(status);
      res.writeHeader('Vary', 'Origin');
      if (origin === ORIGIN) res.writeHeader('Access-Control-Allow-Origin', origin);
      for (const [name, value] of secureHeaders) res.writeHeader(name, value);
      return res.writeHeader('X-Request-Id', id);
    };
    if (!isAuthorized(req.getHeader('authorization'))) return void head('401 Unauthorized').end('Unauthorized');
    onBody(res, (body) => {
      const order = parseOrder(body);
      if (order) sendJson(head(), summarise(order));
      else head('400 Bad Request').end('Bad Request');
    });
  });
}

async function answer(res) {
  let aborted = false;
  res.onAborted(() => {
    aborted = true;
  });
  for (const [name, value] of Object.entries(STREAM_HEADERS)) res.writeHeader(name, value);
  for await (const token of tokens()) {
    if (aborted) return;
    res.cork(() => res.write(`data: ${token}\n\n`));
  }
  if (!aborted) res.cork(() => res.end());
}

// Each chunk is lent for the call alone, so nothing is copied.
function upload(res) {
  let bytes = 0;
  res.onAborted(ignore);
  res.onData((chunk, last) => {
    bytes += chunk.byteLength;
    if (bytes > BODY_LIMIT) res.close();
    else if (last) sendJson(res, { bytes });
  });
}

export const services = {
  stack,
  list: (app) => app.get('/rows', (res) => sendJson(res, findRows())),
  'typed-list': (app) => app.get('/rows', (res) => sendJson(res, Rows.parse(findRows()))),
  tokens: (app) => app.get('/answer', answer),
  upload: (app) => app.post('/upload', upload),
};
