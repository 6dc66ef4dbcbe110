// The extension that the Receiver of ws inflates with. That of ws takes a message that is cut for a whole one, drops what
// follows a final block, and keeps a zlib stream for each socket.
import { nextTurn, soon } from '../../engine/timers.js';
import { extended, zlib } from './deflate.js';

/** What RFC 7692 §7.2.2 appends, and an empty final block. Only a message that is whole ends with that. */
const ENDING = Buffer.from('0000ffff010000ffff', 'hex');
const WINDOW = 32 * 1024;
/** A client has a use for one. Each costs a new zlib stream. */
const FINAL_BLOCKS = 16;
/** After so many inflated bytes, other clients get a turn. */
const TURN_SHARE = 128 * 1024;
const NOTHING = Buffer.alloc(0);

type Inflated = { buffer: Buffer; engine: { bytesWritten: number } };

export class Inflater {
  /** The end of the earlier messages, if the client keeps its context. */
  history: Buffer | undefined;
  private fragments: Buffer[] = [];
  private share = TURN_SHARE;

  constructor(
    private readonly limit: number,
    private readonly keepsContext: boolean,
  ) {}

  /** The Receiver calls it for each frame, and must hear later. */
  decompress(data: Buffer, last: boolean, done: (error: unknown, plain?: Buffer) => void): void {
    if (data.length > 0) this.fragments.push(data);
    try {
      const plain = last ? this.inflate(Buffer.concat([...this.fragments.splice(0), ENDING])) : NOTHING;
      this.share -= plain.length;
      if (this.share > 0) return soon(() => done(null, plain));
      this.share = TURN_SHARE;
      void nextTurn().then(() => done(null, plain));
    } catch (error) {
      soon(() => done(error));
    }
  }

  private inflate(input: Buffer): Buffer {
    const end = input.length - ENDING.length;
    const parts: Buffer[] = [];
    let { history: dictionary, limit: room } = this;
    for (let at = 0; at !== end && at !== input.length; ) {
      if (at > end || parts.length === FINAL_BLOCKS) throw new Error('The message does not end with a block');
      const options = { info: true, dictionary, maxOutputLength: Math.max(room, 1) };
      const { buffer, engine } = zlib().inflateRawSync(input.subarray(at), options) as unknown as Inflated;
      parts.push(buffer);
      at += engine.bytesWritten;
      room -= buffer.length;
      if (this.keepsContext || at < end) dictionary = extended(dictionary, buffer, WINDOW);
    }
    if (this.keepsContext) this.history = dictionary;
    return Buffer.concat(parts);
  }
}
