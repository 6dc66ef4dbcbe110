import type { Client } from 'undici';
import { lazily } from '../../http/lazy.js';

const undici = lazily<typeof import('undici')>('undici');

/** A connection for each request in flight. undici's own Pool searches all of its clients twice for each request. */
export class ClientPool {
  private readonly idle: Client[] = [];
  private readonly options: Client.Options;

  constructor(
    private readonly origin: string,
    timeout: number,
  ) {
    // One connector, so that the clients share TLS sessions. No timeout for the body: events may be quiet for long.
    this.options = { connect: undici().buildConnector({ timeout }), headersTimeout: timeout, bodyTimeout: 0 };
  }

  /** The one that was used last, so that those which are not needed time out. */
  take(): Client {
    return this.idle.pop() ?? new (undici().Client)(this.origin, this.options);
  }

  /** For a client whose response is whole. One that failed is left, and closes by itself. */
  giveBack(client: Client): void {
    this.idle.push(client);
  }
}
