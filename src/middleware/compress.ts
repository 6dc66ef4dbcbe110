import type { Transform } from 'node:stream';
import type { OwnContext } from '../context/context.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { checkAnswer } from '../engine/thenable.js';
import { BodySource, type Chunk, ChunkSource, type Closing } from '../http/body-source.js';
import { field } from '../http/field.js';
import { chooseCoding, hasToken, parseParameterised } from '../http/header-values.js';
import type { Outgoing } from '../http/outgoing.js';
import { type Representation, representationOf } from '../http/representation.js';
import { forbidsBody } from '../http/status.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { CODECS, type Codec, type Encoding, pack } from './codecs.js';

export type { Encoding };

export interface CompressOptions {
  /** In the server's order of preference: br, zstd where Node has it, and gzip. */
  encodings?: Encoding[];
  /** Smaller bodies stay as they are: 1,024 bytes by default. */
  threshold?: number;
  /** Gets the media type, in lower case and without parameters. By default text of every kind is compressed. */
  types?: (type: string) => boolean;
}

const TEXTUAL =
  /^text\/|[+/](json|xml|yaml)$|^application\/(javascript|wasm|x-ndjson|jsonl|graphql|toml)$|^font\/(ttf|otf)$/;

class CompressedStream extends ChunkSource {
  private encoder: Transform | undefined;
  private output: Buffer[] = [];
  private ended = false;
  private fail: ((error: unknown) => void) | undefined;

  constructor(
    private readonly source: ChunkSource,
    private readonly codec: Codec,
  ) {
    super();
  }

  async next(): Promise<Chunk | undefined> {
    while (this.output.length === 0 && !this.ended) {
      const chunk = await this.source.next();
      if (this.ended) break;
      this.ended = chunk === undefined;
      await this.encode(chunk);
    }
    return this.output.length > 0 ? Buffer.concat(this.output.splice(0)) : undefined;
  }

  private encode(chunk: Chunk | undefined): Promise<void> {
    this.encoder ??= this.codec
      .stream()
      .on('data', (data) => this.output.push(data))
      .on('error', (error) => this.fail?.(error));
    const { encoder } = this;
    return new Promise((resolve, reject) => {
      this.fail = reject;
      if (chunk === undefined) encoder.once('end', resolve).end();
      else encoder.write(chunk, (error) => (error ? reject(error) : resolve()));
    });
  }

  discard(): Closing {
    this.ended = true;
    this.encoder?.destroy();
    this.fail?.(new Error('The response was dropped'));
    return this.source.discard();
  }
}

/** They vouch for the bytes as they are (RFC 9530), and a signature may cover them in turn. */
const DIGESTS = /^(content-digest|repr-digest|digest|content-md5)$/;

// A strong tag names the bytes from before.
function weakenTag(res: Outgoing): void {
  const etag = res.header('etag');
  if (etag && !etag.startsWith('W/')) res.set(field('ETag', `W/${etag}`, true));
}

function replace(res: Outgoing, content: Buffer | ChunkSource, encoding: Encoding): void {
  res.content = content;
  for (const name of ['content-length', 'accept-ranges']) res.remove(name);
  weakenTag(res);
  res.set(field('Content-Encoding', encoding, true));
}

function mustStay(res: Outgoing): boolean {
  return (
    hasToken(res.header('cache-control'), 'no-transform') ||
    res.allFields().some(({ name }) => DIGESTS.test(name.lower))
  );
}

/** Another server's 304, or a handler's own, does not say what it stands for. The client's copy shows whether we changed that. */
function followUnknown({ req, res }: OwnContext): void {
  res.vary('Accept-Encoding');
  if (req.header('if-none-match')?.includes(`W/${res.header('etag')}`)) weakenTag(res);
}

/** Text has at least a byte for each unit. Where that settles the matter, a pass to count its bytes is saved. */
function describe(res: Outgoing, threshold: number): Representation | undefined {
  const { content } = res;
  if (res.code === 304 || typeof content !== 'string' || content.length <= threshold) return representationOf(res);
  return { type: res.header('content-type'), size: content.length, coding: res.header('content-encoding') };
}

export function compress(options: CompressOptions = {}): MiddlewareHooks {
  checkNames('compress()', options, ['encodings', 'threshold', 'types']);
  const { encodings = ['br', 'zstd', 'gzip'], types = (type) => TEXTUAL.test(type) } = options;
  const unknown = encodings.find((name) => !Object.hasOwn(CODECS, name));
  if (unknown) throw new TypeError(`compress() knows br, zstd and gzip, not "${unknown}"`);
  const offers = encodings.filter((name) => CODECS[name]);
  const threshold = checkAmount('threshold', options.threshold ?? 1024);

  function after(ctx: OwnContext): Promise<void> | undefined {
    const { req, res } = ctx;
    const { content, code } = res;
    const described = code === 304 || req.method === 'HEAD';
    if ((code !== 304 && forbidsBody(code)) || (content === undefined && !described) || mustStay(res)) return;
    const representation = describe(res, threshold);
    if (representation === undefined) return void followUnknown(ctx);
    const { size = Number.POSITIVE_INFINITY, coding } = representation;
    const type = parseParameterised(representation.type).value;
    if (coding || type === 'text/event-stream' || !checkAnswer('The types() of compress()', types(type))) return;
    // A 304 and a 206 have the Vary of their 200 (RFC 9110 §15.3.7, §15.4.5).
    res.vary('Accept-Encoding');

    const encoding = chooseCoding(req.header('accept-encoding'), offers);
    if (!encoding || size < threshold || code === 206) return;
    if (code === 304) return void weakenTag(res);
    // A handler for HEAD has left its body out.
    if (content === undefined || content === '') return;
    const codec = CODECS[encoding] as Codec;
    if (content instanceof BodySource) {
      if (content instanceof ChunkSource) replace(res, new CompressedStream(content, codec), encoding);
      return;
    }
    const packed = pack(codec, content);
    if (!(packed instanceof Promise)) return void replace(res, packed, encoding);
    return packed.then((result) => {
      // Work that the handler left running may have answered anew meanwhile.
      if (res.content === content) replace(res, result, encoding);
    });
  }
  return { after };
}
