// Express gives each request and response a prototype of its own, so what is ours must be an own property of a real one.
// That change of prototype makes V8 slow at all that follows, so an Express app's objects are born with theirs.
import { IncomingMessage, ServerResponse } from 'node:http';

export interface Classes {
  Request: new (socket: never) => IncomingMessage;
  Response: new (req: IncomingMessage) => ServerResponse;
}

function bornWith<T extends Classes[keyof Classes]>(Base: T, prototype: unknown): T {
  // Only a constructor that is no class can be called on another's object.
  if (!(prototype instanceof Base) || /^class\b/.test(`${Base}`)) return Base;
  function Born(this: object, argument: unknown): void {
    Reflect.apply(Base, this, [argument]);
  }
  Born.prototype = prototype;
  return Born as unknown as T;
}

export function classesFor(middleware: object): Classes {
  const { request, response } = middleware as { request?: unknown; response?: unknown };
  return { Request: bornWith(IncomingMessage, request), Response: bornWith(ServerResponse, response) };
}
