import { setTimeout as sleep } from 'node:timers/promises';
import { atMost } from '../engine/at-most.js';
import type { Sink } from '../realtime/sink.js';
import type { Outgoing } from './hub-format.js';
import { type LoggedEvent, sequenceOf } from './hub-log.js';
import type { HubState } from './hub-state.js';
import { type Arrival, LOST, type Progress } from './progress.js';

const RETRY_MS = 250;
/** An id that no log can go on from, so that a client which returns with it gets `reset`. */
const NOWHERE = 'unknown';
/** Longer than a hub takes to reach a log that is there. */
const NOWHERE_MS = 1500;

/** A subscriber, as its catch-up sees it. */
interface Reader {
  readonly hub: HubState;
  readonly sink: Sink;
  /** The catch-up, for as long as that is to run. */
  readonly state: unknown;
  send(event: Outgoing): void;
  tell(event: 'position', id: string): void;
  reset(): void;
  goLive(): void;
}

/**
 * Reads the log for a subscriber that is not live. Its topics may change at every await, so each step looks afresh at
 * what is owed. It goes live in the same synchronous step that finds it at the head: no event falls between the two.
 */
export class CatchUp {
  private readonly hub: HubState;
  /** Whether the client is to be told its position, as soon as there is one. */
  owesPosition = false;
  private readonly began = performance.now();
  private toldNowhere = false;

  constructor(
    private readonly subscriber: Reader,
    private readonly progress: Progress,
  ) {
    this.hub = subscriber.hub;
  }

  private get current(): boolean {
    return this.subscriber.state === this && !this.subscriber.sink.closed;
  }

  async run(): Promise<void> {
    while (this.current) {
      try {
        await this.step();
      } catch {
        // A log that is away will be back, and the stream stays open meanwhile.
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
  }

  tellPosition(): void {
    const { position, arriving, history } = this.progress;
    if (!this.owesPosition || !position || arriving || history) return;
    this.owesPosition = false;
    this.subscriber.tell('position', position);
  }

  private step(): Promise<void> | void {
    const { hub, progress, subscriber } = this;
    if (hub.head === undefined) return this.awaitLog();
    const { arriving } = progress;
    if (arriving) return this.arrive(arriving.arrival, arriving.topics, arriving.at);
    const after = progress.lagging(hub.head);
    if (after === LOST) return subscriber.reset();
    if (progress.history) return this.sendHistory();
    this.tellPosition();
    return after === undefined ? subscriber.goLive() : this.replay(after);
  }

  /** Without any id, a client that is cut off meanwhile would return as a newcomer, and never learn what it has missed. */
  private async awaitLog(): Promise<void> {
    const { hub } = this;
    if (this.toldNowhere || !this.owesPosition || this.progress.returning) return hub.changed();
    const left = this.began + NOWHERE_MS - performance.now();
    if (left > 0) return void (await atMost(hub.changed(), left));
    this.toldNowhere = true;
    this.subscriber.tell('position', NOWHERE);
  }

  private async arrive(arrival: Arrival, topics: string[], known: string | undefined): Promise<void> {
    const { log } = this.hub;
    const at = await this.startOf(arrival, known);
    const events = at !== LOST && arrival.last > 0 ? await log.recall?.(at, topics, arrival.last) : undefined;
    if (this.current) this.progress.arrive(arrival, at, events ?? []);
  }

  /** `known` is the head at that time, which may have lagged behind the log. */
  private async startOf({ time }: Arrival, known: string | undefined): Promise<string> {
    const first = this.hub.first as string;
    // A log that was empty when the hub reached it holds nothing from before the subscription.
    if (known === undefined && sequenceOf(first) === 0) return first;
    const found = await this.hub.log.newestAt?.(time);
    return (found && (known === undefined || sequenceOf(found) > sequenceOf(known)) ? found : known) ?? LOST;
  }

  private async sendHistory(): Promise<void> {
    const { progress, subscriber } = this;
    this.owesPosition = true;
    while (progress.history && subscriber.sink.hasRoom) {
      const event = progress.recall(progress.history);
      if (event) subscriber.send(event);
    }
    if (!subscriber.sink.hasRoom) await subscriber.sink.drained();
  }

  private async replay(after: string): Promise<void> {
    const { hub, progress, subscriber } = this;
    const { sink } = subscriber;
    const { head } = hub;
    const page = await hub.log.read(after);
    if (!this.current || progress.arriving || progress.lagging(hub.head as string) !== after) return;
    if (!page) return subscriber.reset();
    const newest = sequenceOf(hub.head as string);
    const events = page.filter(({ id }) => sequenceOf(id) <= newest);
    // Its id comes from a process that is further along than this one.
    if (events.length === 0) return hub.head === head ? hub.changed() : undefined;
    const send = (event: LoggedEvent): boolean => {
      subscriber.send(event);
      return sink.hasRoom;
    };
    if (!progress.advance(after, events, send)) return subscriber.reset();
    // Paced, so that a replay larger than the backlog limit does not cut off its own reader.
    if (!sink.hasRoom) await sink.drained();
  }
}
