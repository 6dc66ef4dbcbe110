// What one sink has had of a hub's log, and what it is still owed. This only keeps the books: it reads and sends nothing.
import { type LoggedEvent, sequenceOf } from './hub-log.js';

/** As `after`: the topics are new to the client, whatever id it came with. */
export const NOW = 'now';
/** A place that no log can go on from. */
export const LOST = '';
/** A topic that is forgotten counts as never had. That can cost a reset, but no event. */
const MOST_ENDED = 256;

/** A call that brought no id, and whose start has to be looked up. */
export interface Arrival {
  /** By performance.now(). */
  time: number;
  last: number;
}

/** The client has the topic's events that are numbered above `from`, up to the id `to`. */
interface Stretch {
  topic: string;
  from: number;
  /** Unknown while the hub has not reached its log. It stands still while the sink is live: see settle(). */
  to: string | undefined;
  /** How many subscriptions hold it. A topic has one open stretch at most, which is its last. */
  calls: number;
  /** It ended before it had caught up. */
  unfinished: boolean;
  arrival: Arrival | undefined;
}

/** Events from before their subscription, on their way to the client. */
interface History {
  /** The newest first. */
  events: LoggedEvent[];
  had: Map<string, Stretch>;
  /** One went under the sink's position, so the rest do. */
  displaced: boolean;
}

/** A client's id may be any text. */
function rank(id: string | undefined): number {
  return id ? sequenceOf(id) || 0 : -1;
}

function covers({ from, to }: Stretch, sequence: number): boolean {
  return from < sequence && sequence <= rank(to);
}

function stretchOf(topic: string, to: string | undefined, calls: number): Stretch {
  const from = to === undefined ? Number.MAX_SAFE_INTEGER : rank(to);
  return { topic, from, to, calls, unfinished: false, arrival: undefined };
}

function groupBy<K>(stretches: Stretch[], keyOf: (one: Stretch) => K): Map<K, Stretch[]> {
  const groups = new Map<K, Stretch[]>();
  for (const one of stretches) if (!groups.get(keyOf(one))?.push(one)) groups.set(keyOf(one), [one]);
  return groups;
}

export class Progress {
  /** The id that the sink came with, and where a topic starts for it: the same, until a reset. */
  private came: string | undefined;
  private origin: string | undefined;
  /** The newest event or reset that was sent. Nothing older can follow it in order. */
  private sent: string | undefined;
  private stretches: Stretch[] = [];
  private begun = false;
  history: History | undefined;
  /** What the log's events name this sink by, if they leave it out. */
  name: string | undefined;

  /** `epoch` is the hub's. In another one, the same numbers may mean other events. */
  constructor(private epoch: number) {}

  private get open(): Stretch[] {
    return this.stretches.filter(({ calls }) => calls > 0);
  }

  get topics(): string[] {
    return this.open.map(({ topic }) => topic);
  }

  /** Whether it holds no more than the ids that it was given. */
  get untouched(): boolean {
    return this.sent === undefined && this.stretches.every(({ from, to }) => to === undefined || from === rank(to));
  }

  /** The id from which the client would go on if it were cut off now. */
  get position(): string | undefined {
    const { open } = this;
    if (open.length === 0 || open.some(({ to }) => !to)) return undefined;
    const { to } = open.reduce((lowest, one) => (rank(one.to) < rank(lowest.to) ? one : lowest));
    return rank(this.sent) > rank(to) ? this.sent : to;
  }

  get returning(): boolean {
    return this.came !== undefined;
  }

  /** Only its first subscription says which id the sink came with. */
  begin(id: string | undefined): void {
    if (!this.begun) this.came = this.origin = id;
    this.begun = true;
  }

  /** The hub's head has jumped, perhaps while the sink had no topics. */
  enter(epoch: number): void {
    if (epoch !== this.epoch && !this.untouched) {
      this.origin &&= LOST;
      this.sent = this.history = undefined;
      this.stretches = [];
    }
    this.epoch = epoch;
  }

  /** Returns the topics that it did not have. */
  add(topics: string[], given: string | undefined, head: string | undefined, last: number): string[] {
    const after = given === NOW ? undefined : given !== undefined && given === this.came ? this.origin : given;
    const arrival = head === undefined || last > 0 ? { time: performance.now(), last } : undefined;
    const known = groupBy(this.stretches, ({ topic }) => topic);
    const added: string[] = [];
    for (const topic of topics) {
      const own = known.get(topic) ?? [];
      const latest = own.at(-1);
      if (!latest?.calls) added.push(topic);
      if (latest?.calls) {
        latest.calls++;
        if (after === undefined || rank(after) >= latest.from) continue;
        this.start(topic, after, own).calls = latest.calls;
        latest.calls = 0;
        latest.arrival = undefined;
      } else if (given === undefined && latest?.unfinished) {
        latest.calls = 1;
      } else {
        const from = after ?? (given === undefined && !latest ? this.origin : undefined);
        if (latest) latest.arrival = undefined;
        this.start(topic, from ?? head, own).arrival = from === undefined ? arrival : undefined;
      }
    }
    this.prune();
    return added;
  }

  /** It starts past what the client has had already, which the log need not hold any more. */
  private start(topic: string, id: string | undefined, earlier: Stretch[]): Stretch {
    const stretch = stretchOf(topic, id, 1);
    for (const one of id ? earlier.toSorted((a, b) => a.from - b.from) : []) {
      if (covers(one, rank(stretch.to) + 1)) stretch.to = one.to;
    }
    this.stretches.push(stretch);
    return stretch;
  }

  /** Returns the topics that it has no more. */
  remove(topics: string[], head: string | undefined): string[] {
    const ending = new Set(topics);
    const ended = this.open.filter((one) => ending.has(one.topic) && --one.calls === 0);
    for (const one of ended) one.unfinished = one.arrival !== undefined || one.to !== head;
    return ended.map(({ topic }) => topic);
  }

  private prune(): void {
    let excess = this.stretches.length - this.open.length - MOST_ENDED;
    if (excess > 0) this.stretches = this.stretches.filter(({ calls }) => calls > 0 || excess-- <= 0);
  }

  /** Books what the addon has sent to a live sink. `lastOf` gives a topic's newest event. */
  settle(head: string, lastOf: (topic: string) => string | undefined): void {
    for (const one of this.open) {
      const last = lastOf(one.topic);
      if (rank(last) > Math.max(rank(one.to), rank(this.sent))) this.sent = last;
      one.to = head;
    }
  }

  hasSent(id: string): boolean {
    return this.sent === id;
  }

  /** The client loads its state again, so it is owed nothing up to the head. */
  reset(head: string, epoch: number): void {
    const sameNumbers = epoch === this.epoch;
    this.epoch = epoch;
    this.sent = head;
    this.history = undefined;
    if (this.origin !== undefined) this.origin = head;
    for (const one of this.stretches) {
      // What it had of a topic that it has left still counts, so that none of it comes twice.
      const kept = one.calls > 0 ? { from: -1 } : sameNumbers && { from: one.from, to: one.to };
      Object.assign(one, stretchOf(one.topic, head, one.calls), kept);
    }
  }

  /** The next call whose start is to be looked up, and where that is, if it is known. */
  get arriving(): { arrival: Arrival; topics: string[]; at: string | undefined } | undefined {
    const { open } = this;
    const { arrival, to } = open.find((one) => one.arrival) ?? {};
    return (
      arrival && { arrival, topics: open.filter((one) => one.arrival === arrival).map(({ topic }) => topic), at: to }
    );
  }

  arrive(arrival: Arrival, at: string, recalled: LoggedEvent[]): void {
    const arrived = this.stretches.filter((one) => one.arrival === arrival);
    for (const one of arrived) Object.assign(one, { from: rank(at), to: at, arrival: undefined });
    if (arrived.length === 0 || recalled.length === 0) return;
    const events = recalled.concat(this.history?.events ?? []).sort((a, b) => rank(b.id) - rank(a.id));
    this.history = { events, had: new Map(), displaced: false };
  }

  /** The oldest id that one of its topics is at, but for the head. */
  lagging(head: string): string | undefined {
    let lowest: string | undefined;
    for (const { to } of this.open) if (to !== head && (lowest === undefined || rank(to) < rank(lowest))) lowest = to;
    return lowest;
  }

  private lacks({ id, topic, except }: LoggedEvent): boolean {
    if (except !== undefined && except === this.name) return false;
    const sequence = sequenceOf(id);
    return !this.stretches.some((one) => one.topic === topic && covers(one, sequence));
  }

  /**
   * Moves the topics that are at `after` through the events that follow it. Others join in when their own id comes by,
   * which also proves that id. `send` tells whether to go on. Returns false at an event that comes too late for its turn.
   */
  advance(after: string, events: LoggedEvent[], send: (event: LoggedEvent) => boolean): boolean {
    const waiting = groupBy(this.open, ({ to }) => to);
    const moving = new Set(waiting.get(after)?.map(({ topic }) => topic));
    let at = after;
    for (const event of events) {
      const owed = moving.has(event.topic) && this.lacks(event);
      if (owed && rank(event.id) <= rank(this.sent)) return false;
      at = event.id;
      for (const { topic } of waiting.get(at) ?? []) moving.add(topic);
      if (owed) this.sent = at;
      if (owed && !send(event)) break;
    }
    for (const one of this.open) if (moving.has(one.topic)) one.to = at;
    return true;
  }

  /**
   * Books the first of some events from before their subscription, and takes it off the list. Returns it as it is to be
   * sent, if at all: under the sink's position wherever its own id would make a client repeat or skip others on resuming.
   */
  recall(history: History): LoggedEvent | undefined {
    const event = history.events.pop() as LoggedEvent;
    if (history.events.length === 0) this.history = undefined;
    if (!this.topics.includes(event.topic) || !this.lacks(event)) return undefined;
    const sequence = sequenceOf(event.id);
    const had = history.had.get(event.topic) ?? { ...stretchOf(event.topic, event.id, 0), from: sequence - 1 };
    if (!history.had.has(event.topic)) this.stretches.unshift(had);
    history.had.set(event.topic, Object.assign(had, { to: event.id }));
    const position = this.position as string;
    const inTurn = sequence > Math.max(rank(this.sent), rank(this.origin)) && sequence <= rank(position);
    if (inTurn && !history.displaced) this.sent = event.id;
    else history.displaced = true;
    return history.displaced ? { ...event, id: position } : event;
  }
}
