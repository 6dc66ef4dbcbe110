// The global Response of `fastGlobals`. A real one makes a stream for every body, which costs more than a whole request.
import { ResponseDraft } from './response-draft.js';
import { forwardSymbols, standIn } from './stand-in.js';

const DRAFT = Symbol('draft');
const TEXT = 'text/plain;charset=UTF-8';

/** The class that was replaced. */
let Real: typeof Response;

function realOf(response: LightResponse): object {
  return response[DRAFT]?.real ?? response;
}

function inherited<K extends keyof Response>(response: LightResponse, name: K): Response[K] {
  return Reflect.get(Real.prototype, name, response);
}

/** With no draft it is a real Response in all but its prototype: a subclass's, or one with unusual arguments. */
class LightResponse {
  declare [DRAFT]: ResponseDraft | undefined;

  constructor(body: unknown = null, init: unknown = undefined) {
    const plain = new.target === LightResponse;
    const draft = body instanceof ResponseDraft ? body : plain ? ResponseDraft.of(Real, body, init, TEXT) : undefined;
    // biome-ignore lint/correctness/noConstructorReturn: only the real constructor can make its private fields
    if (draft === undefined) return Reflect.construct(Real, [body, init], new.target);
    this[DRAFT] = draft;
  }

  /** What fetch() gives is a Response too, but not one of a subclass. */
  static [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: it may be a subclass
    return Function.prototype[Symbol.hasInstance].call(this === LightResponse ? Real : this, value);
  }

  static json(data: unknown, init: ResponseInit | undefined = undefined): object {
    const text = JSON.stringify(data) as string | undefined;
    const draft = text === undefined ? undefined : ResponseDraft.of(Real, text, init, 'application/json');
    return draft ? new LightResponse(draft) : Real.json(data, init);
  }

  get type(): string {
    return this[DRAFT] ? 'default' : inherited(this, 'type');
  }

  get url(): string {
    return this[DRAFT] ? '' : inherited(this, 'url');
  }

  get redirected(): boolean {
    return this[DRAFT] ? false : inherited(this, 'redirected');
  }

  get status(): number {
    return this[DRAFT]?.status ?? inherited(this, 'status');
  }

  get ok(): boolean {
    return this[DRAFT] ? this[DRAFT].status < 300 : inherited(this, 'ok');
  }

  get statusText(): string {
    return this[DRAFT]?.statusText ?? inherited(this, 'statusText');
  }

  get headers(): Headers {
    return this[DRAFT]?.headers ?? inherited(this, 'headers');
  }

  get body(): ReadableStream | null {
    return this[DRAFT] ? this[DRAFT].body : inherited(this, 'body');
  }

  get bodyUsed(): boolean {
    return this[DRAFT]?.bodyUsed ?? inherited(this, 'bodyUsed');
  }

  clone(): object {
    const draft = this[DRAFT]?.clone();
    return draft ? new LightResponse(draft) : Real.prototype.clone.call(realOf(this));
  }
}

/** Undefined also for a light one whose headers or body were overridden, which is then read as any other is. */
export function draftOf(response: Response): ResponseDraft | undefined {
  const draft = (response as unknown as LightResponse)[DRAFT];
  if (draft === undefined || Object.getPrototypeOf(response) !== LightResponse.prototype) return undefined;
  return Object.hasOwn(response, 'headers') || Object.hasOwn(response, 'body') ? undefined : draft;
}

/** The class of what fetch() gives, whether or not the global has been replaced. */
export function realResponse(): typeof Response | undefined {
  return Real ?? globalThis.Response;
}

/** It may be called again. A class that somebody else has put over this one stays. */
export function installLightResponse(): void {
  if (Real === undefined) {
    Real = Response;
    standIn(LightResponse.prototype, Real.prototype, realOf);
    forwardSymbols(LightResponse.prototype, new Real(), realOf);
    Object.defineProperties(LightResponse, { name: { value: 'Response' }, json: { enumerable: true } });
    Object.assign(LightResponse, { redirect: Real.redirect, error: Real.error });
    Object.setPrototypeOf(LightResponse, Real);
  }
  if (Response === Real) Object.assign(globalThis, { Response: LightResponse });
}
