// Every kind of client, on every server and wire.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { answers } from './answers.js';
import { DEFLATE, HANDLERS, STORES } from './content.js';
import { canLeave, handshakeLeaver, leaver, POINTS } from './leavers.js';
import { echoes, reader } from './realtime.js';
import { waysOf } from './wires.js';

/** Every choice of one value for each name. */
function cross(lists) {
  return Object.entries(lists).reduce(
    (all, [name, values]) => all.flatMap((one) => values.map((value) => ({ ...one, [name]: value }))),
    [{}],
  );
}

const handler = Object.keys(HANDLERS);
const deflate = Object.keys(DEFLATE);

/** `weight` is how often a kind comes in a pass over all. */
function visitorsOf(place) {
  const way = waysOf(place);
  const overHttp1 = (choices) => (place.http2 ? [] : choices);
  const feeds = [
    ...cross({ feed: ['resumable', 'hub'], store: STORES, over: ['SSE'] }),
    ...overHttp1(cross({ feed: ['hub'], store: STORES, over: ['WebSocket'] })),
  ];
  const leavings = cross({ point: Object.keys(POINTS), way, handler });
  return [
    { act: answers, weight: 6, choices: cross({ handler }) },
    { act: leaver, choices: leavings.filter((one) => canLeave(one.point, one.way, one.handler)) },
    { act: handshakeLeaver, choices: overHttp1(place.secure ? cross({ way }) : []) },
    { act: echoes, choices: overHttp1(cross({ handler: ['own', 'proxy'], deflate, way: [...way, 'close frame'] })) },
    { act: reader, weight: 2, choices: feeds },
  ];
}

/** These keep one connection for the whole run, which shows what grows until a connection closes. */
function residentsOf({ http2, secure }) {
  const sockets = cross({ handler: [secure ? 'own' : 'proxy'], deflate: [deflate.at(-1)], way: ['close frame'] });
  return [
    { act: answers, choices: [{}] },
    { act: echoes, choices: http2 ? [] : sockets },
  ];
}

function kindsOf(servers, table, rounds) {
  return cross({ server: servers, http2: [false, true], secure: [false, true] }).flatMap((place) =>
    table(place).flatMap(({ act, weight = 1, choices }) =>
      choices.map((choice) => {
        const wire = `${place.http2 ? 'HTTP/2' : 'HTTP/1.1'}${place.secure ? ' under TLS' : ''}`;
        return {
          name: [act.name, ...Object.values(choice), wire, place.server.path].join(', '),
          family: act.name,
          stalls: choice.way === 'stall',
          weight,
          checked: 0,
          run: () => act(place, { ...choice, rounds, servers }),
        };
      }),
    ),
  );
}

export const visitors = (servers) => kindsOf(servers, visitorsOf, () => Array(randomInt(1, 4)));

export function residents(servers, deadline) {
  return kindsOf(servers, residentsOf, async function* () {
    while (Date.now() < deadline) yield await sleep(randomInt(3000));
  });
}
