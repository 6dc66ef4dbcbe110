import type { Budget } from '../../engine/budget.js';
import { HttpError } from '../../http/errors.js';
import { piecesOf } from '../../http/incoming-body.js';
import { isUntouched, webStreamOf } from '../../http/web-stream.js';

type Chunks = AsyncGenerator<Buffer, void>;

function decode(bytes: Buffer): string | Promise<string> {
  // Versions of Node differ in how many byte order marks they drop.
  return bytes[0] === 0xef ? new Response(bytes).text() : bytes.toString();
}

/** The body of a mounted handler's Request. It is read whole with no web stream, unless the handler has used that. */
export class RequestBody {
  /** Why the server refused the rest of it. */
  refusal: HttpError | undefined = undefined;
  private taken = false;
  private stream: ReadableStream<Uint8Array> | undefined = undefined;

  /** `whole` is what the chunks would give, if that came with the head. A string is ASCII. */
  constructor(
    private readonly chunks: Chunks,
    private readonly whole: string | Buffer | undefined,
    private readonly budget: Budget,
  ) {}

  /** It was read whole, which its stream cannot show. */
  get isTaken(): boolean {
    return this.taken;
  }

  /** Gives the stream to the one real Request that `make` makes. */
  attach(make: (stream: ReadableStream<Uint8Array>) => Request): Request {
    this.stream = webStreamOf(this.watched());
    const request = make(this.stream);
    if (this.taken) this.stream.getReader();
    return request;
  }

  /** Whether the caller may read it whole. From then on the real Request refuses every other reader. */
  take(): boolean {
    if (this.taken || (this.stream !== undefined && !isUntouched(this.stream))) return false;
    this.stream?.getReader();
    this.taken = true;
    return true;
  }

  text(): Promise<string> {
    const { whole } = this;
    if (whole === undefined) return this.gather().then(decode);
    return Promise.resolve(typeof whole === 'string' ? whole : decode(whole));
  }

  async json(): Promise<unknown> {
    return JSON.parse(typeof this.whole === 'string' ? this.whole : await this.text());
  }

  /** They fill their ArrayBuffer, and nobody else has it. */
  async bytes(): Promise<Uint8Array<ArrayBuffer>> {
    const { whole } = this;
    if (whole === undefined) return new Uint8Array((await this.gather()).buffer as ArrayBuffer);
    return new Uint8Array(typeof whole === 'string' ? Buffer.from(whole, 'latin1') : whole);
  }

  private async gather(): Promise<Buffer> {
    const parts = await piecesOf(this.chunks, this.budget).catch((error) => this.fail(error));
    const bytes = Buffer.allocUnsafeSlow(parts.reduce((size, part) => size + part.length, 0));
    let at = 0;
    for (const part of parts) at += part.copy(bytes, at);
    return bytes;
  }

  private async *watched(): Chunks {
    try {
      yield* this.chunks;
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): never {
    if (error instanceof HttpError) this.refusal = error;
    throw error;
  }
}
