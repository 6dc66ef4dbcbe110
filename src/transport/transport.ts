// What an exchange asks of the way to its client. Nothing above this knows how a protocol frames its bytes.
import type { Budget } from '../engine/budget.js';
import type { Payload } from '../engine/outbox.js';
import type { Limits, Timeouts } from '../engine/settings.js';
import type { Field } from '../http/header-values.js';
import type { Outgoing } from '../http/outgoing.js';
import type { Ledger } from './ledger.js';

/** The most bytes that a body may have to go by sendWhole(). */
export const WHOLE_LIMIT = 256 * 1024;

export const Opcode = { Text: 1, Binary: 2, Close: 8, Ping: 9, Pong: 10 } as const;

/** What the transports of one server share. */
export interface Site extends Budget {
  readonly limits: Limits;
  readonly timeouts: Timeouts;
  readonly ledger: Ledger;
}

/** permessage-deflate, as a handshake has settled it. */
export interface Compression {
  /** A message of fewer bytes goes as it is. */
  readonly threshold: number;
  readonly level: number;
  /** Of the server's window. */
  readonly windowBits: number;
  readonly serverKeepsContext: boolean;
  readonly clientKeepsContext: boolean;
}

/** Sends one message to all that joined a channel. They share a framing, so it is framed once. */
export interface Broadcaster {
  newChannel(): number;
  /** `except` gets nothing. It need not be a member, nor of this server. Bytes are only for WebSockets. */
  publish(channel: number, data: Payload, except?: Transport): void;
}

/** A connection that has left HTTP. What arrives on it goes to the exchange's occupant. */
export interface Line {
  /** No more input will come. */
  readonly ended: boolean;
  write(data: Payload): void;
  /** A WebSocket frame. A data frame is tested against the backlog limit first. */
  sendFrame(opcode: number, data: Payload): void;
  /** Our close frame has gone, and the peer has a short while for its own. */
  awaitCloseFrame(): void;
  pause(): void;
  resume(): void;
  /** Closes once what was written has been sent. */
  end(): void;
  destroy(): void;
}

/**
 * A response is sendWhole(), sendHeadOnly(), or a head, its body and sendEnd() or abort(). A call that sends a head may
 * throw, and has then written nothing. After release(), the transport may be another exchange's.
 *
 * A transport gives a request's body to its IncomingBody, and tells its exchange of hangUp() and handleClose().
 */
export interface Transport {
  readonly site: Site;
  readonly address: string;
  readonly secure: boolean;
  readonly certificate: Buffer | undefined;

  /** Nothing more can be written. The exchange hears of it soon. */
  readonly closed: boolean;
  readonly unsent: number;
  /** From this many unsent bytes, a writer should wait for drained(). */
  readonly highWater: number;
  /** Settles when everything written so far has been sent, or the client has gone. */
  drained(): Promise<void>;

  /** 103, if the client can take it. */
  sendHints(fields: readonly Field[]): void;
  sendWhole(res: Outgoing, body: Payload | undefined): void;
  /** `length` is that of the body which is left out. */
  sendHeadOnly(res: Outgoing, length: number | undefined): void;
  sendHead(res: Outgoing, length: number | undefined): void;
  sendChunk(data: Payload): void;
  /** Returns false if the file must come as chunks. The descriptor may be closed as soon as this returns. */
  sendFile(descriptor: number, offset: number, size: number): boolean;
  sendEnd(): void;
  /** Ends the response so that the client sees that it is not whole. */
  abort(): void;
  release(exchange: object): void;
  /** The handlers of a released exchange have settled too. */
  retire?(exchange: object): void;

  /** The head of a stream of events. From here the occupant is told when it has been quiet for a heartbeat. */
  openEvents(res: Outgoing): void;
  /** A client that is past the backlog limit is cut instead. */
  sendEvent(text: string): void;
  /** For the events, or the WebSocket, that are open now. */
  readonly broadcaster: Broadcaster;
  join(channel: number): void;
  leave(channel: number): void;

  /** Sends the head of a WebSocket. */
  upgrade(res: Outgoing, compression?: Compression): Line;
  /** The same for one whose frames are another server's, so that the line carries them as bytes. */
  tunnel(res: Outgoing): Line;
  /** Responses can still be sent, but no request follows them. It throws where there is no connection to take. */
  takeOver(): Line;
}
