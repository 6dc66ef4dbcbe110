import type { Flags } from '../arguments.js';
import type { Failure } from '../failure.js';
import type { LoadedFile } from '../loader/loaded-files.js';

/** The argument of the process that runs the app. With a `failure`, it shows that in place of the app. */
export interface Order {
  entry: string;
  flags: Flags;
  failure?: Failure;
}

export type Notice = ({ picoveb: 'loaded' } & LoadedFile) | { picoveb: 'crashed'; failure: Failure };

/** How long an app that is replaced has for its requests, before they are cut and clean up. */
export const DRAIN_MS = 1500;

/** Sent to that process when a view or an asset has changed. */
export const RELOAD = 'picoveb:reload';
