// Each result that a released test pins and today's build has corrected. CHANGELOG.md tells users of each.
//
// `edits` are pairs of the released text and what replaces it, so that the rest of the test still runs. With them the
// file must pass. Without them, every test whose name contains one of `tests` must fail.

const UNCHUNKED = String.raw`.replace(/[\da-f]*\r\n/g, '')`;
const toLastChunk = (client) => String.raw`(await ${client}.through('0\r\n\r\n'))` + UNCHUNKED;
const CHUNKED =
  'SSE ended by closing its connection, so a stream that failed looked whole. It is chunked now (RFC 9112 §8).';

export const DIFFERENCES = [
  {
    reason: CHUNKED,
    file: 'test/realtime/sse.test.ts',
    tests: [
      'fields are written, and text stays inside its field',
      'a quiet stream sends comments',
      'an iterable is sent to its end',
      'a source can read a body that is still coming',
    ],
    edits: [
      ['expect(await client.rest()).toBe(\n', `expect(${toLastChunk('client')}).toBe(\n`],
      ["await client.through('late')", `(await client.through('late'))${UNCHUNKED}`],
      ['await (await streaming(source())).client.rest()', toLastChunk('(await streaming(source())).client')],
      ["await client.write('prompt').rest()", toLastChunk("client.write('prompt')")],
    ],
  },
  {
    reason: CHUNKED,
    file: 'test/app/shutdown.test.ts',
    tests: ['streams end, and WebSockets get 1001'],
    edits: [["'',\n    '',\n", "'',\n    '0\\r\\n\\r\\n',\n"]],
  },
  {
    reason: 'A stream that failed before its first byte got a 200 that broke off. It is a 500, as for any exception.',
    file: 'test/http/response.test.ts',
    tests: [
      'the client sees the cut when a source fails at once',
      'the client sees the cut when a source gives objects',
    ],
    edits: [
      ["source %s', async ([, handler, error])", "source %s', async ([how, handler, error])"],
      [
        'await expect((await fetch((await serve(app)).url)).text()).rejects.toThrow();',
        `const response = await fetch((await serve(app)).url);
    if (how === 'fails at once' || how === 'gives objects') expect(response.status).toBe(500);
    else await expect(response.text()).rejects.toThrow();`,
      ],
    ],
  },
  {
    reason:
      'A handler that is a generator sent 200 before it had run, so its headers and its refusals were lost. ' +
      'The head waits for its first yield.',
    file: 'test/http/response.test.ts',
    tests: ['an HTTP/1.0 client sees the cut as a reset'],
    edits: [['yield await cut.then(', "yield 'half';\n      yield await cut.then("]],
  },
  {
    reason:
      'A blank boolean was true, although a <select> left at its empty choice sends it. ' +
      'Only a bare name is true, and multipart cannot spell one.',
    file: 'test/web/input.test.ts',
    tests: ['the form "&gift" gives'],
    edits: [
      [
        'body: multipart })]).toEqual([\n      expected,\n      expected,\n      expected,',
        "body: multipart })]).toEqual([\n      expected,\n      expected,\n      rest === '&gift' ? base : expected,",
      ],
    ],
  },
  {
    reason:
      'An event that Redis acknowledged and then lost was a silent gap for a client that had not seen it. ' +
      'Its publisher marks the log, which takes a number, and that client gets reset.',
    file: 'test/redis/hub.test.ts',
    tests: ['numbers that a rolled-back Redis gives out again'],
    edits: [
      [
        "expect(again.split('-')[1]).toBe(lost.split('-')[1]);",
        "expect(+again.split('-')[1]).toBe(+lost.split('-')[1] + 1);",
      ],
      ["open(saved)).next()).data).toBe('again')", "open(saved)).next()).event).toBe('reset')"],
    ],
  },
  {
    reason: "stats().io names the path in use. Where io_uring is refused that is aio, with the plain calls' answers.",
    file: 'test/faults/process.test.ts',
    tests: ['where seccomp refuses io_uring_'],
    edits: [['/^(epoll|kqueue)$/', '/^aio$/']],
  },
  {
    reason:
      'A field of a string or number was that value, so `user.admin` was true for "guest". A missing last key is null.',
    file: 'test/templates/jinja.test.ts',
    tests: ['{{ time.start.more }}'],
    edits: [["'null null 16 [[1,2]]", "'null null null [[1,2]]"]],
  },
  {
    reason: 'An index past the end of a list was an error, although the manual said that a missing last key is null.',
    file: 'test/templates/jinja.test.ts',
    tests: ['"{{ xs.9 }}" is an error'],
    edits: [
      ["    ['{{ xs.9 }}', '1:4 The variable \"xs.9\"'],\n", ''],
      ['  pages: [\n', "  pages: [\n    ['{{ xs.9 }}', 'null'],\n"],
    ],
  },
  {
    reason: 'A comment over several lines was sent to the browser. It is left out, as in Jinja2.',
    file: 'test/templates/jinja.test.ts',
    tests: ["a{# it's gone #}b"],
    edits: [[String.raw`'ab {# open\n#} {{ open'`, "'ab  {{ open'"]],
  },
  {
    reason: "Loops that Jinja2 runs were refused. One name takes an object's keys, and two unpack each item of a list.",
    file: 'test/templates/jinja.test.ts',
    tests: ['"{% for x in time %}{% endfor %}" is an error', '"{% for k, v in xs %}{% endfor %}" is an error'],
    edits: [
      ["    ['{% for x in time %}{% endfor %}', '1:4 An array is needed'],\n", ''],
      ['  pages: [\n', "  pages: [\n    ['{% for x in time %}{{ x }} {% endfor %}', 'start a.b '],\n"],
      ['1:4 A loop with a key and a value needs an object', '1:4 2 names need a list of as many items'],
    ],
  },
];
