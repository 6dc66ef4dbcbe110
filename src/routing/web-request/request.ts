// The Request of a mounted handler, in the cheapest form that this Node's fetch() and constructor take for a real one.
import { UNCOUNTED } from '../../http/incoming-body.js';
import { forwardSymbols, standIn } from '../../http/stand-in.js';
import { RequestBody } from './body.js';
import { PARTS, RequestParts } from './parts.js';

type Maker = (parts: RequestParts) => Request;

/** The real method, which also has the real error for a body that is used. */
function readReal<T>(parts: RequestParts, name: string): Promise<T> {
  return Reflect.get(Request.prototype, name).call(parts.real);
}

/** It has a real Request made only for what it cannot answer itself. */
class LazyRequest {
  declare readonly [PARTS]: RequestParts;

  constructor(parts: RequestParts) {
    this[PARTS] = parts;
  }

  get method(): string {
    return this[PARTS].method;
  }

  get url(): string {
    return this[PARTS].url;
  }

  get headers(): Headers {
    return this[PARTS].headers;
  }

  get signal(): AbortSignal {
    return this[PARTS].signal;
  }

  get body(): ReadableStream | null {
    return this[PARTS].body ? this[PARTS].real.body : null;
  }

  get bodyUsed(): boolean {
    return this[PARTS].bodyUsed;
  }

  text(): Promise<string> {
    const { body } = this[PARTS];
    return body?.take() ? body.text() : readReal(this[PARTS], 'text');
  }

  json(): Promise<unknown> {
    const { body } = this[PARTS];
    return body?.take() ? body.json() : readReal(this[PARTS], 'json');
  }

  bytes(): Promise<Uint8Array> {
    const { body } = this[PARTS];
    return body?.take() ? body.bytes() : readReal(this[PARTS], 'bytes');
  }

  arrayBuffer(): Promise<ArrayBuffer> {
    const { body } = this[PARTS];
    return body?.take() ? body.bytes().then(({ buffer }) => buffer) : readReal(this[PARTS], 'arrayBuffer');
  }
}

/** Up to Node 22, where a Request has no private fields. */
function lazyMaker(): Maker {
  const { prototype } = LazyRequest;
  standIn(prototype, Request.prototype, (self, reads) => (reads ? self[PARTS].real : self[PARTS].current));
  forwardSymbols(prototype, new Request('http://localhost'), (self) => self[PARTS].current);
  prototype.constructor = Request;
  return (parts) => new LazyRequest(parts) as unknown as Request;
}

/** Only a Request that is made from this signal's owner sees it, and that looks at no more than this. */
function imitateAbort(signal: AbortSignal, reason: unknown): void {
  Object.defineProperties(signal, { aborted: { value: true }, reason: { value: reason } });
  signal.dispatchEvent(new Event('abort'));
}

/** A real Request that was given no signal: the weak references behind one cost several times what the rest does. */
function unsignalledMaker(): Maker {
  const Real = Request;
  class Unsignalled extends Real {}
  for (const name of ['signal', 'bodyUsed', 'text', 'json', 'bytes', 'arrayBuffer']) {
    Object.defineProperty(
      Unsignalled.prototype,
      name,
      Object.getOwnPropertyDescriptor(LazyRequest.prototype, name) ?? {},
    );
  }
  function clone(this: Request & LazyRequest): Request {
    const { url, method, headers, body } = Real.prototype.clone.call(this);
    return new Real(url, { method, headers, body, signal: this[PARTS].leader, duplex: 'half' });
  }
  Object.assign(Unsignalled.prototype, { constructor: Real, clone });
  return (parts) => {
    const request = Object.assign(parts.make(Unsignalled, undefined), { [PARTS]: parts });
    parts.follow((reason) => imitateAbort(Reflect.get(Real.prototype, 'signal', request), reason));
    return request;
  };
}

/** Whether what is made from such a Request, as fetch() makes one, has all of it and aborts with it. */
function passes(make: Maker): boolean {
  const controller = new AbortController();
  const exchange = { aborted: false, signal: controller.signal, hold() {} };
  const url = 'http://localhost/sample';
  const body = new RequestBody((async function* () {})(), undefined, UNCOUNTED);
  const sample = make(new RequestParts('PUT', url, body, { headers: { a: '1' }, exchange }, false));
  sample.headers.set('b', '2');
  const copy = new Request(sample);
  const whole = copy.url === url && copy.method === 'PUT' && `${[...copy.headers]}` === 'a,1,b,2' && copy.body !== null;
  if (!whole || sample.signal.aborted || copy.signal.aborted || !(sample instanceof Request)) return false;
  controller.abort('sample');
  return [sample, copy, new Request(sample, { body: '' })].every(({ signal }) => signal.reason === 'sample');
}

function realMaker(parts: RequestParts): Request {
  return parts.real;
}

function choose(): Maker {
  for (const maker of [lazyMaker, unsignalledMaker]) {
    try {
      const make = maker();
      if (passes(make)) return make;
    } catch {
      // This Node's constructor does not take it.
    }
  }
  return realMaker;
}

let chosen: { Type: typeof Request; make: Maker } | undefined;

export function requestOf(parts: RequestParts): Request {
  chosen ??= { Type: Request, make: choose() };
  // Nothing is proved of a class that was put in its place later.
  return chosen.Type === Request ? chosen.make(parts) : parts.real;
}
