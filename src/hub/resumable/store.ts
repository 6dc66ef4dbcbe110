// The storage behind ResumableStreams. A `name` stands for a stream's id, and is well-formed text.
import type { EndReason } from './events.js';
import type { Feed } from './feed.js';
import type { Transcript } from './transcript.js';

/** In milliseconds. */
export interface Terms {
  keep: number;
  lease: number;
}

/** What makes a stream's events. */
export interface Producer {
  /** The store adds each event to it once that is stored, and finishes and expires it. */
  readonly transcript: Transcript;
  /** The stream was ended from outside. */
  stop(reason: EndReason): void;
}

export interface Recorder {
  add(text: string): void;
  /** Settles once the end is stored, or never will be. It does not reject. */
  end(reason: EndReason): void | Promise<void>;
}

export interface Found {
  tag: string;
  /** The caller joins the feed at once. Until this call nothing is held, since the response may never be sent. */
  open(): Feed;
}

export interface StreamStore {
  /** Gives undefined if the name is taken. */
  create(name: string, producer: Producer): Promise<Recorder | undefined>;
  /** With `seen`, a client has read a part of it, so a store that can lose a stream waits for its return. */
  find(name: string, seen?: boolean): Promise<Found | undefined>;
  /** Ends a stream that runs in another process, and tells whether there was one. */
  cancel(name: string): Promise<boolean>;
  close(): Promise<void>;
}

export interface StreamsBackend {
  openStreams(terms: Terms): StreamStore;
}
