// The rule of docs/realtime.md, applied to all that one connection received. It shares no code with the Hub.
// The server sends a note with each call, so calls and events come in one order. An event's number is its place in the log.

export class Broken extends Error {}

const FOREIGN = -1;

export const numberOf = (id) => (/^\w+-\d+$/.test(id) ? Number(id.split('-')[1]) : FOREIGN);

function must(holds, complaint) {
  if (!holds) throw new Broken(complaint);
}

const held = (sink) => Object.values(sink.topics).filter(({ calls }) => calls > 0);

/** The number up to which the client has a topic without a hole. */
function cursorOf({ start, served }) {
  let at = start;
  while (at !== FOREIGN && served.has(at + 1)) at++;
  return at;
}

function serve(topics, upTo) {
  for (const { start, served } of topics) for (let n = start + 1; n <= upTo; n++) served.add(n);
}

class Model {
  /** `world.log` has every event, and `world.floorAt(n)` the oldest id that was good while the hub was at `n`. */
  constructor(world, connection, tally) {
    Object.assign(this, { world, connection, tally });
  }

  owed(topics) {
    const lacks = ({ name, start, served }, { topic, n }) => name === topic && n > start && !served.has(n);
    return this.world.log.filter((one) => one.except !== this.connection && topics.some((topic) => lacks(topic, one)));
  }

  /** Gives the states that the sink may be in afterwards. */
  next(sink, { id, event, data }) {
    if (event === 'note') return this.note(sink, data) ?? [sink];
    sink.displaced = event === 'own';
    if (event === 'position') this.position(sink, numberOf(id));
    else if (event === 'reset') this.reset(sink, numberOf(id));
    else if (event !== 'own') this.event(sink, id, Number.parseInt(data, 10));
    return [sink];
  }

  event(sink, id, n) {
    if (sink.history.length > 0) return this.recalled(sink, id, n);
    const due = this.owed(held(sink))[0];
    must(due?.n === n, `event ${n} came where ${due?.n ?? 'none'} was due`);
    must(id === due.id, `event ${n} came with the id ${id}`);
    must(n > sink.sent, `event ${n} came after ${sink.sent}`);
    if (sink.behind) this.tally('replayed');
    sink.sent = n;
    serve(held(sink), n);
  }

  recalled(sink, id, n) {
    const due = sink.history.shift();
    must(due.n === n, `event ${n} came where ${due.n} of the last ones was due`);
    this.position(sink, numberOf(id));
    sink.topics[due.topic].served.add(n);
    if (id === due.id) sink.sent = n;
    this.tally('recalled');
  }

  /** A client that came back with this id would miss nothing, and get nothing twice. */
  position(sink, at) {
    must(at >= sink.sent || at === FOREIGN, `the id went back from ${sink.sent} to ${at}`);
    const skipped = this.owed(held(sink)).find(({ n }) => n > sink.sent && n <= at);
    must(!skipped, `the id ${at} passed event ${skipped?.n}`);
  }

  reset(sink, at) {
    const topics = held(sink);
    const late = this.owed(topics).some(({ n }) => n <= sink.sent);
    const gone = sink.behind && topics.some((topic) => cursorOf(topic) < this.world.floorAt(at));
    must(late || gone, `the reset at ${at} was needless`);
    this.tally(late ? 'reset for order' : 'reset for age');
    Object.assign(sink, { sent: at, behind: false, origin: sink.origin === undefined ? undefined : at });
    for (const topic of Object.values(sink.topics)) topic.left = 'caught up';
    for (const topic of topics) topic.start = 0;
    serve(topics, at);
    for (const topic of topics) for (const n of topic.served) if (n > at) topic.served.delete(n);
  }

  note(sink, { call, head, ...rest }) {
    must(!sink.displaced || held(sink).length === 0, 'the client was left without an id of the hub');
    must(sink.history.length === 0, `event ${sink.history[0]?.n} of the last ones never came`);
    if (call === 'settled') sink.behind = false;
    if (!sink.behind) {
      const missed = this.owed(held(sink)).find(({ n }) => n <= head);
      must(!missed, `event ${missed?.n} was lost without a reset`);
      must(!held(sink).some(({ start }) => start === FOREIGN), 'a foreign id got no reset');
      serve(held(sink), head);
    }
    if (call === 'unsubscribe') this.unsubscribe(sink, head, rest.topics);
    return call === 'subscribe' ? this.subscribe(sink, head, rest) : undefined;
  }

  unsubscribe(sink, head, names) {
    for (const topic of names.map((name) => sink.topics[name])) {
      if (--topic.calls > 0) continue;
      const owed = topic.start === FOREIGN || this.owed([topic]).some(({ n }) => n <= head);
      // From outside, one cannot tell how far the hub has read through events of other topics.
      topic.left = owed ? 'behind' : cursorOf(topic) === head ? 'caught up' : 'either';
      if (owed) this.tally('left in mid-replay');
    }
    if (held(sink).length === 0) sink.behind = false;
  }

  subscribe(first, head, { topics: names, after, last, floor }) {
    if (!first.begun) {
      const came = this.connection.header ?? (after === 'now' ? undefined : after);
      Object.assign(first, { begun: true, came, origin: came && numberOf(came) });
      first.displaced ||= !came;
    }
    const given = after === 'now' ? head : after && (after === first.came ? first.origin : numberOf(after));
    let sinks = [first];
    for (const name of names) {
      sinks = sinks.flatMap((sink) => {
        const topic = sink.topics[name];
        if (after || !topic || topic.calls > 0 || topic.left !== 'either') return [sink];
        const other = structuredClone(sink);
        [topic.left, other.topics[name].left] = ['behind', 'caught up'];
        return [sink, other];
      });
    }
    for (const sink of sinks) {
      const fresh = names.filter((name) => this.start(sink, name, head, after, given));
      const kept = this.world.log.slice(floor, head);
      sink.history = (last ? kept.filter(({ topic }) => fresh.includes(topic)).slice(-last) : [])
        .filter(({ n, topic, except }) => except !== this.connection && !sink.topics[topic].served.has(n))
        .map(({ id, n, topic }) => ({ id, n, topic }));
      sink.behind ||= held(sink).some((topic) => cursorOf(topic) !== head);
    }
    return sinks;
  }

  /** The manual's table of where a topic starts. Tells whether it starts with no id. */
  start(sink, name, head, after, given) {
    const known = sink.topics[name];
    const topic = known ?? { name, calls: 0, served: new Set() };
    sink.topics[name] = topic;
    if (topic.calls++ > 0) {
      if (after && after !== 'now') topic.start = Math.min(topic.start, given);
      return false;
    }
    if (!after && topic.left === 'behind') return false;
    const id = after === 'now' ? undefined : after ? given : known ? undefined : sink.origin;
    topic.start = id ?? head;
    return id === undefined;
  }
}

/** Throws Broken at the first message that the rule does not allow. `tally` hears what the run has come across. */
export function judge(world, connection, tally) {
  const model = new Model(world, connection, tally);
  let sinks = [{ topics: {}, sent: 0, history: [], behind: false, displaced: false }];
  for (const [index, message] of connection.messages.entries()) {
    let complaint;
    sinks = sinks.flatMap((sink) => {
      try {
        return model.next(sink, message);
      } catch (error) {
        if (!(error instanceof Broken)) throw error;
        complaint = error.message;
        return [];
      }
    });
    if (sinks.length > 0) continue;
    const lines = connection.messages.slice(0, index + 1).map((one) => JSON.stringify(one));
    throw new Broken(`${complaint}. The client came with ${connection.header} and got:\n${lines.join('\n')}`);
  }
}
