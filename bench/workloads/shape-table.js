// Requests that are awkward for a parser, each at any size. A shape gets `fill`, which repeats a text to that size.

function request(line, headers = {}, body = '') {
  const length = body && !headers['Transfer-Encoding'] ? { 'Content-Length': body.length } : {};
  const { lines = '', ...named } = { Host: 'localhost', ...length, ...headers };
  const head = Object.entries(named).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${line} HTTP/1.1\r\n${head.join('')}${lines}\r\n${body}`;
}

const get = (target, headers) => request(`GET ${target}`, headers);
const file = (headers) => get('/static/small.txt', headers);
const post = (path, type, body, headers) => request(`POST ${path}`, { 'Content-Type': type, ...headers }, body);
const urlencoded = (body, path = '/form') => post(path, 'application/x-www-form-urlencoded', body);
const MULTIPART = 'multipart/form-data; boundary=B';
const multipart = (parts) => post('/form', MULTIPART, `${parts}--B--\r\n`);
const part = (parameters, value = '') => `--B\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n${value}\r\n`;
// A part's head has a limit of its own, which the larger size must stay under.
const half = (text) => text.slice(0, text.length / 2);
const trickled = (path, type, body) =>
  post(path, type, `${body.replace(/./gs, '1\r\n$&\r\n')}0\r\n\r\n`, { 'Transfer-Encoding': 'chunked' });
const ideograph = (n) => encodeURIComponent(String.fromCharCode(0x4e00 + (n % 20_000)));
const UPGRADE = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': 13,
  'Sec-WebSocket-Key': `${'A'.repeat(22)}==`,
};
const offer = (extensions) => get('/socket', { ...UPGRADE, 'Sec-WebSocket-Extensions': extensions });

export const SHAPES = {
  'path: segments': (fill) => get(`/params${fill('/a')}`),
  'path: dot segments': (fill) => get(`${fill('/a/..')}/x`),
  'path: escapes': (fill) => get(`/params/${fill('%2F%25')}/x`),
  'path: deep under a folder': (fill) => get(`/static${fill('/a')}`),
  'path: suffixes under a folder': (fill) => get(`/static/a${fill('.gz')}x`),
  'path: dots before a fallback': (fill) => get(`/spa/a${fill('.')}/page`),
  'query: pairs': (fill) => get(`/query?${fill((n) => `k${n}=1&`)}`),
  'query: broken escapes': (fill) => get(`/query?a=${fill('%e9%')}`),
  'redirect: slashes and tabs': (fill) => get(`/redirect?to=//${fill('%09%5C')}a`),
  'redirect: spaces': (fill) => get(`/redirect?to=//a${fill('+')}b`),
  'redirect: no scheme': (fill) => get(`/redirect?to=${fill('a')}`),
  'headers: distinct': (fill) => get('/headers', { lines: fill((n) => `x${n}: 1\r\n`) }),
  'headers: repeated': (fill) => get('/headers', { lines: fill('x: 1\r\n') }),
  'headers: spaces': (fill) => get('/headers', { x: `a${fill(' ')}b` }),
  'Host: digits': (fill) => get('/origin', { Host: `a:${fill('1')}x` }),
  'Host: colons and dots': (fill) => get('/origin', { Host: `${fill('.:1')}x` }),
  'Host: ideographs, to a fetch handler': (fill) => get('/mounted', { Host: fill(ideograph) }),
  'headers: distinct, to a fetch handler': (fill) => get('/mounted', { lines: fill((n) => `x${n}: 1\r\n`) }),
  'headers: spaces, to a fetch handler': (fill) => get('/mounted', { x: `a${fill(' ')}b` }),
  'X-Forwarded-For: hops': (fill) => get('/origin', { 'X-Forwarded-For': fill('10.0.0.1,') }),
  'X-Forwarded-For: brackets': (fill) => get('/limited', { 'X-Forwarded-For': `[${fill(']:1')}x` }),
  'Forwarded: hops': (fill) => get('/origin', { Forwarded: fill('for=10.0.0.1;proto=https,') }),
  'Forwarded: open quotes': (fill) => get('/origin', { Forwarded: fill('for="\\";') }),
  'Cookie: pairs': (fill) => get('/cookie', { Cookie: fill((n) => `k${n}=%; `) }),
  'Cookie: no values': (fill) => get('/cookie', { Cookie: `${fill('k;')}a=1` }),
  'Cookie: quotes': (fill) => get('/cookie', { Cookie: `a=${fill('"')}x` }),
  'Content-Type: parameters': (fill) => post('/text', `a/b${fill((n) => `;k${n}=1`)}`, 'x'),
  'Content-Type: spaces': (fill) => post('/text', `a/b;${half(fill(' '))}k${half(fill(' '))}x`, 'x'),
  'Content-Type: open quotes': (fill) => post('/text', `a/b;k="${fill(';k=\\"')}`, 'x'),
  'Content-Type: a long subtype': (fill) => post('/input', `application/${fill('a')}`, '{}'),
  'Content-Encoding: codings': (fill) => post('/text', 'a/b', 'x', { 'Content-Encoding': fill('identity,') }),
  'Accept: near misses': (fill) => get('/spa/page', { Accept: fill('text/htm,') }),
  'Accept-Encoding: codings': (fill) => get('/compress', { 'Accept-Encoding': fill((n) => `c${n};q=0.5,`) }),
  'Range: ranges': (fill) => file({ Range: `bytes=${fill((n) => `${(n * 7919) % 4000}-,`)}` }),
  'Range: spaces': (fill) => file({ Range: `bytes=1${half(fill(' '))}-${half(fill(' '))}x` }),
  'If-None-Match: tags': (fill) => file({ 'If-None-Match': fill('W/"a",') }),
  'If-Match: an open quote': (fill) => get('/etag', { 'If-Match': `"${fill('W/')}` }),
  'If-Modified-Since: letters': (fill) => file({ 'If-Modified-Since': fill('a') }),
  'Authorization: spaces': (fill) => get('/auth', { Authorization: `Basic${fill(' ')}a b` }),
  'Origin: long, to CORS': (fill) => get('/cors', { Origin: `https://${fill('a.')}` }),
  'Origin: ports, to CSRF': (fill) => request('POST /csrf', { Origin: `https://a${fill(':44')}` }),
  'X-Request-Id: long': (fill) => get('/id', { 'X-Request-Id': fill('a') }),
  'Upgrade: tokens': (fill) => get('/socket', { ...UPGRADE, Upgrade: fill('a,') }),
  'Sec-WebSocket-Extensions: offers': (fill) => offer(fill('permessage-deflate;a,')),
  'Sec-WebSocket-Extensions: open quotes': (fill) => offer(`permessage-deflate;a="${fill('\\";')}`),
  'Connection: names, to a proxy': (fill) =>
    get('/proxy', { Connection: fill((n) => `y${n},`), lines: fill((n) => `x${n}: 1\r\n`) }),
  'input: digits': (fill) => get(`/input?n=${fill('1')}x`),
  'input: brackets': (fill) => get(`/input?list${fill('[')}=1`),
  'input: a faulty field in each row': (fill) =>
    urlencoded(
      fill((n) => `rows.${n}.a=${'x'.repeat(100)}&`),
      '/rows',
    ),
  'urlencoded: fields': (fill) => urlencoded(fill('name=some+text&')),
  'urlencoded: line breaks': (fill) => urlencoded(`a=${fill('\r\n')}x`),
  'urlencoded: a charset between spaces': (fill) => urlencoded(`_charset_=${fill('+')}l1&${fill('name=some+text&')}`),
  'multipart: parts': (fill) => multipart(fill(part('name=a'))),
  'multipart: a late charset': (fill) => multipart(fill(part('name=\xe9', '\xe9')) + part('name=_charset_', 'l1')),
  'multipart: near boundaries': (fill) => multipart(part('name=a', fill('\r\n--\r\n-'))),
  'multipart: lines that start with the boundary': (fill) => multipart(part('name=a', fill('\r\n--B x'))),
  'multipart: backslashes': (fill) => multipart(part(`name="${half(fill('\\'))}x\\"`)),
  'multipart: spaces in a parameter': (fill) => multipart(part(`name=${half(fill(' '))}a"`)),
  'multipart: folded lines': (fill) => multipart(part(`name=a${half(fill('\r\n ;'))}`)),
  'multipart: headers and no body': (fill) => multipart(`--B\r\n${half(fill('a'))}:\r\n\r\n`),
  'multipart: a head in chunks of a byte': (fill) =>
    trickled('/form', MULTIPART, `${part(`name="${half(fill('a'))}"`)}--B--`),
  'body: chunks of a byte': (fill) => trickled('/text', 'a/b', fill('a').repeat(10)),
};

/** The bytes of a shape. `fill` takes a text, or a function that gives the nth piece. */
export function requestOf(shape, size) {
  const fill = (piece) => {
    let text = '';
    for (let n = 0; text.length < size; n++) text += typeof piece === 'string' ? piece : piece(n);
    return text;
  };
  return Buffer.from(shape(fill), 'latin1');
}
