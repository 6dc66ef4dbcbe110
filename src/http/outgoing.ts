import { BodySource, type Closing } from './body-source.js';
import { EncodedText } from './encoded-text.js';
import { field, type PreparedFields } from './field.js';
import { type Field, hasToken } from './header-values.js';
import type { Reply, ReplyBody } from './reply.js';
import { checkStatus } from './status.js';

export type Content = string | Uint8Array | BodySource | undefined;

/** The addon has these encoded, and a response names one by its index. */
export const COMMON_TYPES = [
  '',
  'text/plain; charset=utf-8',
  'text/html; charset=utf-8',
  'application/json; charset=utf-8',
  'application/octet-stream',
  'application/problem+json',
] as const;

export const Type = { None: 0, Text: 1, Html: 2, Json: 3, Bytes: 4, Problem: 5 } as const;

export const Stage = { Empty: 0, Recorded: 1, Sent: 2, TakenOver: 3 } as const;

const DESCRIBES_BODY = /^(content-(?!security)|etag$|last-modified$|cache-control$|expires$)/;

/** Some statuses describe the response that is replaced. */
function statusAfter(code: number): number {
  return code < 200 || code === 204 || code === 206 || (code >= 300 && code < 400) ? 200 : code;
}

/** A response while it is recorded. It owns its body's source, and closes one that it drops or does not take. */
export class Outgoing implements Reply {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  declare code: number;
  declare content: Content;
  /** The responder's own type, which a Content-Type header outranks. */
  declare type: number;
  declare stage: number;
  declare fields: Field[] | undefined;
  declare prepared: PreparedFields | undefined;
  /** It is ctx.notFound()'s, which the app's onNotFound replaces. */
  declare missing: boolean;
  /** The route's response schemas, while its handler runs. */
  declare serialize: ((value: unknown, status: number) => string | EncodedText) | undefined;
  /** Once middleware has answered in a handler's place: whether the code that runs now may still change this. */
  declare admits: (() => boolean) | undefined;

  constructor() {
    this.code = 200;
    this.content = undefined;
    this.type = Type.None;
    this.stage = Stage.Empty;
    this.fields = undefined;
    this.prepared = undefined;
    this.missing = false;
    this.serialize = undefined;
    this.admits = undefined;
  }

  /** For the caller it is settled: it has gone, or the caller is a handler that came too late. */
  get settled(): boolean {
    return this.stage === Stage.Sent || (this.admits !== undefined && !this.admits());
  }

  get status(): number {
    return this.code;
  }

  set status(status: number) {
    checkStatus(status);
    if (!this.settled) this.code = status;
  }

  /** The status that a body would have if it were recorded now. */
  get nextStatus(): number {
    return this.stage === Stage.Recorded ? statusAfter(this.code) : this.code;
  }

  get body(): ReplyBody {
    return this.content instanceof EncodedText ? this.content.text : this.content;
  }

  set body(body: ReplyBody) {
    if (!(body === undefined || typeof body === 'string' || body instanceof Uint8Array || body instanceof BodySource)) {
      throw new TypeError('ctx.res.body takes a string or bytes. Use ctx.json() or ctx.stream() for anything else');
    }
    if (this.settled) return;
    if (this.content !== body) this.release();
    if (this.stage === Stage.Empty) {
      this.stage = Stage.Recorded;
      this.type = typeof body === 'string' ? Type.Text : body === undefined ? Type.None : Type.Bytes;
    }
    if (this.code === 101) this.code = 200;
    // Text is never the coded bytes that it replaces.
    if (typeof body === 'string') this.removeIf(({ name, ofBody }) => ofBody && name.lower === 'content-encoding');
    this.missing = false;
    this.content = body;
  }

  get responded(): boolean {
    return this.stage !== Stage.Empty || this.settled;
  }

  header(name: string): string | undefined {
    const lower = name.toLowerCase();
    const values = this.valuesOf(lower);
    if (values !== undefined) return values;
    return lower === 'content-type' && this.type !== Type.None ? COMMON_TYPES[this.type] : undefined;
  }

  private valuesOf(lower: string): string | undefined {
    let values: string | undefined;
    for (const { name, value } of this.allFields()) {
      if (name.lower === lower) values = values === undefined ? value : `${values}, ${value}`;
    }
    return values;
  }

  /** The length that the application declared, for a body that cannot be measured. */
  get declaredLength(): number | undefined {
    const declared = this.header('content-length');
    return declared !== undefined && /^\d{1,15}$/.test(declared) ? Number(declared) : undefined;
  }

  get isEventStream(): boolean {
    return /^text\/event-stream/i.test(this.header('content-type') ?? '');
  }

  /** It may be the list itself, so whoever adds or removes while reading it needs a copy. */
  allFields(): readonly Field[] {
    return this.prepared ? [...(this.fields ?? []), ...this.prepared.fields] : (this.fields ?? []);
  }

  add(added: Field): void {
    if (this.settled) return;
    if (this.fields === undefined) this.fields = [added];
    else this.fields.push(added);
  }

  set(added: Field): void {
    if (this.fields !== undefined || this.prepared !== undefined) this.remove(added.name.lower);
    this.add(added);
  }

  remove(lower: string): void {
    const { fields } = this;
    if (this.prepared !== undefined) return this.removeIf((one) => one.name.lower === lower);
    if (fields === undefined || this.settled) return;
    // In place, since middleware sets its headers before the handler and again after it.
    let kept = 0;
    for (let i = 0; i < fields.length; i++) if (fields[i].name.lower !== lower) fields[kept++] = fields[i];
    while (fields.length > kept) fields.pop();
  }

  removeIf(unwanted: (one: Field) => boolean): void {
    if (this.settled) return;
    if (this.prepared?.fields.some(unwanted)) [this.fields, this.prepared] = [[...this.allFields()], undefined];
    if (this.fields?.some(unwanted)) this.fields = this.fields.filter((one) => !unwanted(one));
  }

  /** A responder's header, which gives way to one of the same name that the application has set. */
  offer(added: Field): void {
    const { lower } = added.name;
    const listed = lower === 'set-cookie' || lower === 'vary';
    if (listed || !this.fields?.some((one) => one.name.lower === lower && !one.ofBody)) this.add(added);
  }

  offerPrepared(prepared: PreparedFields): void {
    if (this.settled) return;
    const clashes = this.fields?.some((set) => prepared.fields.some((one) => one.name.lower === set.name.lower));
    if (!clashes) this.prepared = prepared;
    else for (const one of prepared.fields) this.offer(one);
  }

  vary(name: string): void {
    const current = this.valuesOf('vary');
    if (current === undefined) return this.add(field('Vary', name, false));
    // A middleware that finds only its own word needs no list parsed.
    if (current === name) return;
    if (hasToken(current, name.toLowerCase()) || hasToken(current, '*')) return;
    this.set(field('Vary', current ? `${current}, ${name}` : name, false));
  }

  /** Returns false when the response is settled, and this one is dropped. */
  record(type: number, content: Content, status: number | undefined): boolean {
    if (status !== undefined) checkStatus(status);
    if (this.settled) {
      if (content instanceof BodySource) content.discard();
      return false;
    }
    if (this.stage === Stage.Empty) this.stage = Stage.Recorded;
    else this.dropBody();
    if (status !== undefined) this.code = status;
    this.type = type;
    this.content = content;
    return true;
  }

  /** Closes the body's source, which will not be sent. */
  release(): Closing {
    const { content } = this;
    return typeof content === 'object' && content instanceof BodySource ? content.discard() : undefined;
  }

  private dropBody(): void {
    this.release();
    this.content = this.prepared = undefined;
    this.type = Type.None;
    this.missing = false;
    this.fields = this.fields?.filter((one) => !one.ofBody);
    this.code = statusAfter(this.code);
  }

  /** Cookies and CORS headers stay. For an error, what the application said of the failed body goes too. */
  clear(status: number, failed = true): void {
    if (this.settled) return;
    this.dropBody();
    if (failed) this.fields = this.fields?.filter((one) => !DESCRIBES_BODY.test(one.name.lower));
    this.stage = Stage.Empty;
    if (failed) this.serialize = undefined;
    this.code = status;
  }
}
