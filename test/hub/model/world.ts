// A hub, its server and its clients, on which the steps of one run are played.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { EventStream, Hub } from '../../../src/index.js';
import { gate, until } from '../../helpers/server.js';
import { CLIENTS } from './clients.js';
import { numberOf } from './model.js';

/** Most of what a step waits for takes a few turns of the loop, and far less than a timer would. */
async function soon(condition) {
  for (let turn = 0; turn < 10; turn++, await nextTurn()) if (condition()) return;
  await until(condition);
}

/** Serves every world of a test. A Unix socket's buffers are small, so a stall soon reaches the hub. */
export function addRoutes(app) {
  const waiting = new Map();
  const hand = (ctx) => waiting.get(ctx.params.n).open;
  app.get('/sse/:n', (ctx) => ctx.sse(hand(ctx)));
  app.get('/websocket/:n', (ctx) => ctx.websocket({ open: hand(ctx) }));
  return (kind) => {
    const [n, sink] = [`${waiting.size}`, gate()];
    waiting.set(n, sink);
    return { path: `/${kind}/${n}`, sink };
  };
}

export class World {
  log = [];
  connections = [];
  /** How far the hub has fanned out. */
  head = 0;
  #trimmed = 0;
  /** For each head that has passed, the oldest id that was good to its end. */
  #floors = [];
  #notes = 0;

  /** `storage` is undefined in memory. Else it has `backend()`, and `trim(length)` for an operator's XTRIM. */
  constructor({ socketPath, expectSink, storage, replay, kinds }) {
    Object.assign(this, { socketPath, expectSink, storage, replay });
    this.clients = kinds.map((kind, index) => ({ kind, calls: [{ topics: [['a'], ['a', 'b'], ['c']][index] }] }));
    const watched = storage && {
      open: (feed, retention) =>
        storage.backend().open(
          {
            position: (id) => feed.position(id),
            event: (event) => {
              this.#moveTo(numberOf(event.id));
              feed.event(event);
            },
          },
          retention,
        ),
    };
    this.hub = new Hub({ replay, replayBytes: 1 << 30, backend: watched });
    // With Redis, as on another machine.
    this.other = storage ? new Hub({ replay, replayBytes: 1 << 30, backend: storage.backend() }) : this.hub;
  }

  get #floor() {
    return Math.max(this.#trimmed, this.log.length - this.replay, 0);
  }

  #moveTo(head) {
    this.#floors[this.head] = this.#floor;
    this.head = head;
  }

  floorAt(head) {
    return this.#floors[head] ?? this.#floor;
  }

  async play(steps) {
    this.firstId = await this.hub.position();
    for (const client of this.clients) await this.connect(client, {});
    await this.#settleAll();
    for (const { step, who, ...details } of steps) {
      // Most steps follow each other with no await between them.
      const pending = this[step](this.clients[who], details);
      if (pending) await pending;
    }
    await this.#settleAll();
  }

  async close() {
    for (const client of this.clients) this.drop(client);
    await Promise.all([this.hub.close(), this.other.close()]);
  }

  async publish(client, { topics, count, size, except }) {
    const sender = except ? client.connection : undefined;
    const stored = Array.from({ length: count }, async (_, index) => {
      const entry = { n: this.log.length + 1, topic: topics[index % topics.length], except: sender };
      if (!this.storage) this.#moveTo(entry.n);
      this.log.push(entry);
      const message = { data: `${entry.n} ${'x'.repeat(size)}` };
      entry.id = await (sender ? this.hub : this.other).publish(entry.topic, message, { except: sender?.sink });
    });
    await Promise.all(stored);
  }

  async trim(client, { count }) {
    if (!this.storage) return this.publish(client, { topics: ['unheard'], count, size: 0 });
    await this.#fannedOut();
    this.#trimmed = Math.max(this.#trimmed, this.log.length - count);
    await this.storage.trim(count);
  }

  async connect(client, { apart }) {
    if (client.connection && !client.connection.sink.closed) return;
    this.drop(client);
    const { kind, lastId } = client;
    const { path, sink } = this.expectSink(kind);
    const connection = { header: kind === 'sse' ? lastId : undefined, came: lastId, messages: [] };
    connection.wire = CLIENTS[kind](this.socketPath, path, lastId, ({ id, event, data }) => {
      if (client.connection !== connection) return;
      connection.messages.push({ id, event, data: typeof data === 'string' ? data.slice(0, 8) : data });
      client.lastId = id ?? client.lastId;
    });
    client.connection = connection;
    this.connections.push(connection);
    connection.sink = await sink;
    for (const { topics } of client.calls.splice(0)) {
      this.subscribe(client, { topics, after: kind === 'sse' ? undefined : 'came' });
      if (apart) await nextTurn();
    }
  }

  drop(client) {
    client.connection?.wire.drop();
    client.connection = undefined;
  }

  /** The client is away while events are published, and has yet to catch up when the next step comes. */
  async away(client, details) {
    this.drop(client);
    await this.publish(client, details);
    await this.connect(client, details);
  }

  stall(client) {
    client.connection?.wire.stall();
  }

  resume(client) {
    client.connection?.wire.resume();
  }

  /** `after` is "now", "came" for the client's own id, or a number of events to go back. */
  subscribe(client, { topics, after: wish, last }) {
    const { connection } = client;
    if (!connection) return;
    const back = typeof wish === 'number' && (this.log.at(-1 - wish)?.id ?? this.firstId);
    const after = back || (wish === 'came' ? connection.came : wish);
    this.#note(connection, { call: 'subscribe', topics, after, last, floor: this.#floor });
    client.calls.push({ topics, stop: this.hub.subscribe(topics, connection.sink, { after, last }) });
  }

  unsubscribe(client, { which }) {
    if (!client.connection || client.calls.length === 0) return;
    const [{ topics, stop }] = client.calls.splice(which % client.calls.length, 1);
    this.#note(client.connection, { call: 'unsubscribe', topics });
    stop();
  }

  change(client, { which, topics }) {
    this.unsubscribe(client, { which });
    this.subscribe(client, { topics });
  }

  /** On its own, since which events are the last ones depends on the moment. */
  async recall(client, details) {
    await this.settle(client);
    this.subscribe(client, details);
    await this.settle(client);
  }

  ownId({ connection }) {
    if (!(connection?.sink instanceof EventStream)) return;
    connection.sink.send({ event: 'own', id: 'mine', data: 'own' });
    this.#note(connection, { call: 'none' });
  }

  heartbeat({ connection }) {
    connection?.sink.beat();
  }

  async wait(_, { turns }) {
    for (let turn = 0; turn < turns; turn++) await nextTurn();
  }

  /** Until the client has read all that the hub will send it. */
  async settle(client) {
    await this.#fannedOut();
    for (;;) {
      await this.connect(client, {});
      const { connection } = client;
      const { sink, wire, messages } = connection;
      const reading = (condition) =>
        soon(() => {
          wire.resume();
          return sink.closed || condition();
        });
      // Only a subscriber that has caught up gets heartbeats.
      await reading(() => client.calls.length === 0 || sink.beat());
      const number = this.#note(connection, { call: 'settled' });
      await reading(() => messages.some(({ data }) => data.number === number));
      if (!sink.closed) return;
    }
  }

  async #settleAll() {
    await Promise.all(this.clients.map((client) => this.settle(client)));
  }

  #fannedOut() {
    return soon(() => this.head === this.log.length);
  }

  #note({ sink }, fields) {
    const message = { event: 'note', data: { ...fields, head: this.head, number: ++this.#notes } };
    sink.send(sink instanceof EventStream ? message : JSON.stringify(message));
    return this.#notes;
  }
}
