import { HIGH_WATER } from '../../engine/budget.js';
import { type Deferred, deferred } from '../../engine/deferred.js';
import type { Payload } from '../../engine/outbox.js';
import type { Timeouts } from '../../engine/settings.js';
import { soon } from '../../engine/timers.js';
import { COMMON_TYPES, type Outgoing, Type } from '../../http/outgoing.js';
import { REASONS } from '../../http/status.js';
import { HOP_BY_HOP } from '../../http/web-response.js';
import { Exchange, type Outcome } from '../exchange.js';
import type { Scope } from '../scope.js';
import type { Broadcaster, Site, Transport } from '../transport.js';
import { ResponseBody } from './response-body.js';

export interface MemorySite extends Site {
  readonly timeouts: Timeouts;
}

/** Does for the responses of app.fetch() what the addon's channels do for sockets. */
class MemoryBroadcaster implements Broadcaster {
  readonly members = new Map<number, Set<MemoryTransport>>();
  private channels = 0;

  newChannel(): number {
    return ++this.channels;
  }

  publish(channel: number, text: string, except?: Transport): void {
    for (const member of this.members.get(channel) ?? []) if (member !== except) member.sendEvent(text);
  }
}

const broadcaster = new MemoryBroadcaster();

function initOf(res: Outgoing, length: number | undefined): ResponseInit {
  const headers = new Headers();
  for (const { name, value } of res.allFields()) {
    if (!HOP_BY_HOP.test(name.lower) && name.lower !== 'content-length') headers.append(name.lower, value);
  }
  if (res.type !== Type.None && !headers.has('content-type')) headers.set('content-type', COMMON_TYPES[res.type]);
  if (length !== undefined) headers.set('content-length', `${length}`);
  return { status: res.code, statusText: REASONS[res.code], headers };
}

/** The client of app.fetch(): what is sent to it comes out as a web Response. */
export class MemoryTransport implements Transport {
  readonly address = '';
  readonly certificate = undefined;
  readonly broadcaster = broadcaster;
  readonly exchange: Exchange;
  readonly answer: Deferred<Response> = deferred();
  closed = false;
  /** A stream is read only as its Response is, so one that nobody reads costs nothing. */
  highWater = 1;
  private body: ResponseBody | undefined;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(
    readonly site: MemorySite,
    scope: Scope,
    readonly secure: boolean,
  ) {
    this.exchange = new Exchange(this, scope);
  }

  get unsent(): number {
    return this.body?.unread ?? 0;
  }

  drained(): Promise<void> {
    return this.body?.drained() ?? Promise.resolve();
  }

  /** Breaks the way to the client, as a reset does. */
  break(reason: unknown, outcome: Outcome): void {
    this.answer.reject(reason);
    this.body?.destroy(reason);
    this.closed = true;
    // As with a socket, a writer that is cut hears of it later, and not inside its own call.
    if (outcome === 'cut') soon(() => this.exchange.handleClose(outcome));
    else this.exchange.handleClose(outcome);
  }

  sendHints(): void {}

  sendWhole(res: Outgoing, body: Payload | undefined): void {
    const bytes = body === undefined ? null : Buffer.from(body);
    this.answer.resolve(new Response(bytes, initOf(res, bytes?.length ?? 0)));
  }

  sendHeadOnly(res: Outgoing, length: number | undefined): void {
    this.answer.resolve(new Response(null, initOf(res, length)));
  }

  sendHead(res: Outgoing, length: number | undefined): void {
    const body = new ResponseBody((reason) => this.break(reason, 'left'));
    this.answer.resolve(new Response(body.stream, initOf(res, length)));
    this.body = body;
  }

  sendChunk(data: Payload): void {
    if (!this.closed && data.length > 0) this.body?.write(Buffer.from(data));
  }

  sendFile(): boolean {
    return false;
  }

  sendEnd(): void {
    this.body?.end();
  }

  abort(): void {
    this.body?.end(new TypeError('The response was cut before its end'));
  }

  release(): void {
    this.closed = true;
    clearInterval(this.heartbeat);
  }

  openEvents(res: Outgoing): void {
    this.sendHead(res, undefined);
    this.highWater = Math.min(HIGH_WATER, this.site.limits.backlog / 2);
    const ms = this.site.timeouts.heartbeat;
    if (ms > 0 && ms < 2 ** 31) this.heartbeat = setInterval(() => this.exchange.occupant?.onQuiet?.(), ms).unref();
  }

  sendEvent(text: string): void {
    if (this.closed) return;
    if (this.unsent > this.site.limits.backlog) {
      return this.break(new Error('The reader fell behind by more than limits.backlog'), 'cut');
    }
    this.sendChunk(text);
    this.heartbeat?.refresh();
  }

  join(channel: number): void {
    broadcaster.members.set(channel, (broadcaster.members.get(channel) ?? new Set()).add(this));
  }

  leave(channel: number): void {
    const members = broadcaster.members.get(channel);
    members?.delete(this);
    if (members?.size === 0) broadcaster.members.delete(channel);
  }

  upgrade(): never {
    return this.takeOver();
  }

  tunnel(): never {
    return this.takeOver();
  }

  takeOver(): never {
    throw new TypeError('A request of app.fetch() has no connection to take over');
  }
}
