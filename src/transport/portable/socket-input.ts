import { isAscii } from 'node:buffer';
import type { Connection } from '../../engine/connection.js';
import { EventFlag, Mode } from '../../engine/protocol.js';
import { Opcode } from '../transport.js';
import { FrameReader } from './frame-reader.js';
import { type Head, Refusal } from './request-head.js';
import type { Parsers, RequestParser } from './request-parser.js';

/** No more are read ahead of their answers, nor in one turn. */
const OPEN_REQUESTS = 128;
/** A body up to this size that came with its head travels as a string. */
const TEXT_BODY = 16 * 1024;
/** Smaller reads that have to wait are joined, since each costs far more than its bytes. */
const SMALL_READ = 1024;
const NOTHING = Buffer.alloc(0);

export interface InputHost {
  readonly parsers: Parsers;
  readonly messageLimit: number;
  /** Whether it is ready for more. */
  readonly hungry: boolean;
  /** The connection, which is made when there first is something to answer. */
  announce(): Connection;
  requestBegan(): void;
  refused(): void;
  touch(): void;
}

/** Turns a socket's bytes into requests, frames or plain data, and keeps those that cannot be handed on yet. */
export class SocketInput {
  mode: number = Mode.Http;
  /** Handed on, and not answered. */
  openRequests = 0;
  /** Bytes that wait. */
  stashed = 0;
  inflates: { keepsContext: boolean } | undefined = undefined;
  /** No request follows the next one. */
  lastOnly = false;
  /**
   * What becomes of the next bytes. They are held behind an upgrade request, whose answer decides whose they are, and
   * discarded behind a refusal, a last request or a close frame.
   */
  private state: 'parse' | 'hold' | 'holdLast' | 'discard' = 'parse';
  private stash: Buffer[] = [];
  /** While a request is under way. */
  private parser: RequestParser | undefined = undefined;
  private frames: FrameReader | undefined = undefined;

  constructor(private readonly host: InputHost) {}

  get inRequest(): boolean {
    return this.parser !== undefined;
  }

  get inBody(): boolean {
    return this.parser?.head !== undefined;
  }

  get inMessage(): boolean {
    return this.frames !== undefined && this.frames.partial > 0;
  }

  /** All that has arrived has been handed on. */
  get caughtUp(): boolean {
    return this.stashed === 0 && !this.frames?.busy;
  }

  get held(): number {
    return this.stashed + (this.frames?.held ?? 0) + (this.parser?.held ?? 0);
  }

  get ready(): boolean {
    if (this.state !== 'parse' || !this.host.hungry || this.frames?.busy) return false;
    return this.inBody || this.openRequests < OPEN_REQUESTS;
  }

  add(bytes: Buffer): void {
    if (this.state === 'discard') return;
    const { stash } = this;
    const last = stash.length - 1;
    if (last >= 0 && stash[last].length + bytes.length <= SMALL_READ) stash[last] = Buffer.concat([stash[last], bytes]);
    else stash.push(bytes);
    this.stashed += bytes.length;
  }

  /** The first bytes that wait. */
  peek(): Buffer {
    return this.stash[0] ?? NOTHING;
  }

  takeAll(): Buffer {
    const all = Buffer.concat(this.stash);
    this.discard();
    return all;
  }

  /** Any call of the connection may change the mode, or close it. */
  read(): void {
    this.deliverFrames();
    for (let share = OPEN_REQUESTS; this.stashed > 0 && this.ready; ) {
      if (!this.inBody && share-- === 0) return this.host.touch();
      // A request's body is still read as one after its handler has turned the connection into something else.
      if (this.mode === Mode.Http || this.parser !== undefined) this.readRequest();
      else this.readOther();
    }
  }

  private consume(count: number): void {
    this.stashed -= count;
    if (count === this.stash[0].length) this.stash.shift();
    else this.stash[0] = this.stash[0].subarray(count);
  }

  private readRequest(): void {
    const data = this.stash[0];
    if (this.parser === undefined) {
      // RFC 9112 §2.2: empty lines may come before a request.
      let blank = 0;
      while (blank < data.length && (data[blank] === 13 || data[blank] === 10)) blank++;
      if (blank > 0) return this.consume(blank);
      this.parser = this.host.parsers.take();
    }
    const { parser } = this;
    const hadHead = parser.head !== undefined;
    let end = parser.read(data, 0);
    const { head } = parser;
    if (!hadHead && head !== undefined && head.length > 0 && !parser.ended && end < data.length) {
      end = parser.read(data, end);
    }
    this.consume(end);
    if (parser.refusal) return this.refuse(parser.refusal);
    if (head === undefined) return;
    const pieces = parser.takeBody();
    const body = pieces.length > 1 ? Buffer.concat(pieces) : pieces[0];
    const { ended } = parser;
    if (!hadHead) this.openRequests++;
    if (this.lastOnly) head.flags &= ~EventFlag.KeepAlive;
    if (ended) this.endRequest(head.flags);
    if (!hadHead) this.dispatch(head, body, ended);
    else if (body || ended) this.host.announce().onBody(body ?? NOTHING, 0, body?.length ?? 0, ended);
  }

  private dispatch(head: Head, body: Buffer | undefined, ended: boolean): void {
    const text = ended && body !== undefined && body.length <= TEXT_BODY && isAscii(body);
    head.body = text ? body.toString('latin1') : body;
    if (ended) head.flags |= EventFlag.Last;
    this.host.requestBegan();
    this.host.announce().onRequest(head);
  }

  private endRequest(flags: number): void {
    this.dropParser();
    if (this.mode !== Mode.Http) return;
    // An offer that was answered before its body ended has been declined already.
    if (flags & EventFlag.Upgrade && this.openRequests > 0) {
      this.state = flags & EventFlag.KeepAlive ? 'hold' : 'holdLast';
    } else if (!(flags & EventFlag.KeepAlive)) {
      this.discard();
    }
  }

  private readOther(): void {
    const data = this.stash[0];
    this.consume(data.length);
    if (this.mode === Mode.Raw) return this.host.announce().onData(data);
    if (this.mode === Mode.Stream) return;
    this.frames ??= new FrameReader(this.host.messageLimit, this.inflates, () => this.host.touch());
    this.frames.write(data);
    this.deliverFrames();
  }

  private deliverFrames(): void {
    const { frames } = this;
    if (frames === undefined || frames.found.length === 0) return;
    for (const frame of frames.found.splice(0)) {
      if (this.state === 'discard') return;
      if (frame instanceof Refusal) return this.refuse(frame);
      if (frame.opcode === Opcode.Close) this.discard();
      this.host.announce().onFrame(frame.opcode, frame.data, true);
    }
  }

  /** The oldest open request is answered. */
  finish(): void {
    if (this.mode !== Mode.Http || this.openRequests === 0 || --this.openRequests > 0) return;
    if (this.state === 'hold') this.state = 'parse';
    else if (this.state === 'holdLast') this.discard();
  }

  become(mode: number): void {
    if (this.mode === Mode.Http) {
      // Only an upgrade request's own followers belong to the new owner. Pipelined requests are dropped.
      const newest = this.openRequests === 1;
      if (!newest || (!this.inBody && !this.state.startsWith('hold'))) this.discard();
      this.state = 'parse';
      this.openRequests = 0;
    }
    this.mode = mode;
  }

  refuse({ code, cause }: Refusal): void {
    this.discard();
    if (this.mode === Mode.Http) this.openRequests++;
    this.host.refused();
    this.host.announce().onRefusal(code, cause);
  }

  discard(): void {
    this.state = 'discard';
    if (this.stashed > 0) [this.stash, this.stashed] = [[], 0];
    this.dropParser();
    this.frames?.destroy();
    this.frames = undefined;
  }

  private dropParser(): void {
    if (this.parser !== undefined) this.host.parsers.give(this.parser);
    this.parser = undefined;
  }
}
