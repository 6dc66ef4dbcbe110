import type { Connection, Multiplexer } from './connection.js';
import { Event, EventFlag, Size, SLOT_MASK } from './protocol.js';
import { copyOf, type RawBuffer, rawBuffer } from './raw-buffer.js';
import type { RequestRecord } from './request-record.js';

const RECORDS = 16 * 1024;
/** Inbox::kReadArea, and room for what the addon copies in: addresses, certificates, heads that came in pieces. */
const RECEIVED = 3 * 1024 * 1024;
/** Pipelined heads of one connection share a string of about this size, since making one costs more than routing. */
const TEXT_SPAN = 2048;
const TEXT_OPCODE = 1;

export interface InboxHost {
  open(id: number, address: string, flags: number): Connection;
  onError(error: unknown): void;
  onStopped(): void;
}

/** V8 turns an array with a wide gap into a dictionary. */
function fillUpTo(slots: unknown[], length: number): void {
  while (slots.length < length) slots.push(undefined);
}

/** Reads a turn's records, and hands each to its connection. */
export class Inbox {
  readonly records = new Int32Array(RECORDS * Size.EventWords);
  readonly received: RawBuffer;
  readonly connections: (Connection | undefined)[] = [];
  readonly streams: (Connection | undefined)[] = [];
  /** Whose the streams are that begin now. */
  private multiplexer: Multiplexer | undefined;
  private readonly request: RequestRecord = {
    method: '',
    flags: 0,
    text: '',
    start: 0,
    pathEnd: 0,
    targetEnd: 0,
    headEnd: 0,
    body: undefined,
  };
  private lastAddress = '';
  private textStart = 0;
  private textEnd = 0;

  constructor(
    private readonly host: InboxHost,
    private readonly methods: string[],
    headLimit: number,
  ) {
    this.received = rawBuffer(RECEIVED + 2 * headLimit);
  }

  read(count: number): void {
    const { records, connections } = this;
    this.textEnd = 0;
    for (let at = 0, end = count * Size.EventWords; at < end; at += Size.EventWords) {
      const id = records[at + 1];
      const connection = (id & Size.StreamBit ? this.streamOf(id) : connections[id & SLOT_MASK]) as Connection;
      try {
        const kind = records[at] & 0xff;
        if (kind === Event.Request) this.readRequest(connection, at);
        else if (kind === Event.Frame) this.readFrame(connection, at);
        else this.readOther(connection, at);
      } catch (error) {
        // The rest of the batch belongs to other clients.
        connection?.destroy(true);
        this.host.onError(error);
      }
    }
    this.request.text = '';
    this.request.body = undefined;
  }

  /** A stream begins with its first record. */
  private streamOf(id: number): Connection {
    const { streams } = this;
    const slot = id & SLOT_MASK;
    fillUpTo(streams, slot + 1);
    streams[slot] ??= (this.multiplexer as Multiplexer).openStream(id);
    return streams[slot];
  }

  private readRequest(connection: Connection, at: number): void {
    const { records, request } = this;
    const flags = records[at] >>> 16;
    const start = records[at + 2];
    const headEnd = records[at + 3];
    const bodyEnd = records[at + 6];
    const needed = flags & EventFlag.Ascii ? bodyEnd : headEnd;
    if (needed > this.textEnd || start < this.textStart) {
      this.textStart = start;
      this.textEnd = Math.max(needed, Math.min(records[at + 7], start + TEXT_SPAN));
      request.text = this.received.latin1Slice(start, this.textEnd);
    }
    const shift = this.textStart;
    request.method = this.methods[(records[at] >> 8) & 0xff];
    request.flags = flags;
    request.start = start - shift;
    request.pathEnd = start - shift + records[at + 4];
    request.targetEnd = start - shift + records[at + 5];
    request.headEnd = headEnd - shift;
    if (bodyEnd === headEnd) request.body = undefined;
    else if (flags & EventFlag.Ascii) request.body = request.text.slice(headEnd - shift, bodyEnd - shift);
    else request.body = copyOf(this.received, headEnd, bodyEnd);
    connection.onRequest(request);
  }

  private readFrame(connection: Connection, at: number): void {
    const { records, received } = this;
    const opcode = (records[at] >> 8) & 0xff;
    const flags = records[at] >>> 16;
    const start = records[at + 2];
    const end = records[at + 3];
    const last = (flags & EventFlag.Last) !== 0;
    const asText = opcode === TEXT_OPCODE && last && (flags & EventFlag.Ascii) !== 0;
    connection.onFrame(opcode, asText ? received.latin1Slice(start, end) : copyOf(received, start, end), last);
  }

  private readOther(connection: Connection, at: number): void {
    const { records, received, host } = this;
    const id = records[at + 1];
    const flags = records[at] >>> 16;
    const start = records[at + 2];
    const end = records[at + 3];
    switch (records[at] & 0xff) {
      case Event.Open: {
        const address = received.latin1Slice(start, end);
        // Behind a proxy all connections have one address, and so share one string.
        if (address !== this.lastAddress) this.lastAddress = address;
        const slot = id & SLOT_MASK;
        fillUpTo(this.connections, slot);
        this.connections[slot] = host.open(id, this.lastAddress, flags);
        break;
      }
      case Event.Certificate:
        connection.certificate = copyOf(received, start, end);
        break;
      case Event.Body:
        connection.onBody(received, start, end, (flags & EventFlag.Last) !== 0);
        break;
      case Event.Refusal:
        connection.onRefusal(flags, received.latin1Slice(start, end));
        break;
      case Event.Hangup:
        connection.handleHangup();
        break;
      case Event.End:
        connection.handleEnd();
        break;
      case Event.Closed:
        (id & Size.StreamBit ? this.streams : this.connections)[id & SLOT_MASK] = undefined;
        connection.handleClose(flags);
        break;
      case Event.Drain:
        connection.handleDrain();
        break;
      case Event.Quiet:
        connection.onQuiet();
        break;
      case Event.Data:
        connection.onData(copyOf(received, start, end));
        break;
      case Event.Streams:
        this.multiplexer = connection as Connection & Multiplexer;
        break;
      case Event.Stopped:
        host.onStopped();
        break;
    }
  }
}
