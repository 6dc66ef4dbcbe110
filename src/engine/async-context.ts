// Keeps one client's AsyncLocalStorage store from another's request, though a turn handles many in one callback.
//
// A context for each request costs 45 ns, a twentieth of a pipelined request. Up to Node 22 a store is a property of the
// running async resource, so we can see the first one being set, and until then nobody needs a context of their own.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';

const STORE_KEY = (new AsyncLocalStorage() as { kResourceStore?: symbol }).kResourceStore?.description;

/** Where that cannot be seen, stores always count as in use. */
let storesInUse = STORE_KEY === undefined;

/** An async resource that notices a store, whether it inherits one or is given one later. */
export class Scope extends AsyncResource {}

function noticingStores(prototype: object): object {
  return new Proxy(prototype, {
    set(target, key, value, receiver) {
      if (typeof key === 'symbol' && key.description === STORE_KEY) storesInUse = true;
      return Reflect.set(target, key, value, receiver);
    },
  });
}

Object.setPrototypeOf(Scope.prototype, noticingStores(AsyncResource.prototype));

/** Makes the async resource of the addon's calls notice stores too, so that a turn need not enter a Scope. */
export function asTurnResource<T extends object>(resource: T): T {
  return Object.setPrototypeOf(resource, noticingStores({}));
}

/** Whether a callback could tell that it is not run in its own Scope. */
export function scopesMatter(): boolean {
  return storesInUse;
}

function inNewResource<T, A>(work: (this: T, argument: A) => void, self: T, argument: A): void {
  new AsyncResource('PicovebRequest').runInAsyncScope(work, self, argument);
}

/** A server's own async context, which is that of its listen() call. */
export class ServerContext {
  private readonly clean = new AsyncResource('PicovebServer');
  private readonly shared = new Scope('PicovebTurn');

  /** For the addon's call, whose resource is from asTurnResource(). */
  runTurn<T, A>(work: (this: T, argument: A) => void, self: T, argument: A): void {
    if (storesInUse) this.runApart(work, self, argument);
    else work.call(self, argument);
  }

  /** For other work that serves several clients. */
  runBatch<T, A>(work: (this: T, argument: A) => void, self: T, argument: A): void {
    if (storesInUse) this.runApart(work, self, argument);
    else this.shared.runInAsyncScope(work, self, argument);
  }

  /** For one request of a batch, while scopesMatter(). */
  runApart<T, A>(work: (this: T, argument: A) => void, self: T, argument: A): void {
    this.clean.runInAsyncScope(inNewResource<T, A>, undefined, work, self, argument);
  }
}
