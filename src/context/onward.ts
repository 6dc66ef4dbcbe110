import type { AsyncResource } from 'node:async_hooks';

/**
 * What a callback returns that serves as middleware and as a handler, and has passed its request on. The chain goes on, in
 * `scope` if there is one. Where nothing follows, the request is not found.
 */
export class Onward {
  constructor(readonly scope?: AsyncResource) {}
}
