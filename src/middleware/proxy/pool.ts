import type { Client, Dispatcher } from 'undici';
import { lazily } from '../../http/lazy.js';

const undici = lazily<typeof import('undici')>('undici');

interface Member {
  readonly client: Client;
  busy: boolean;
}

/** A connection for each request in flight. undici's own Pool searches all of its clients twice for each request. */
export class ClientPool {
  private readonly idle: Member[] = [];
  private readonly options: Client.Options;

  constructor(
    private readonly origin: string,
    timeout: number,
  ) {
    // One connector, so that the clients share TLS sessions. No timeout for the body: events may be quiet for long.
    this.options = { connect: undici().buildConnector({ timeout }), headersTimeout: timeout, bodyTimeout: 0 };
  }

  /** Takes the client that was used last, so that connections which are not needed time out. */
  dispatch(request: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): void {
    const member = this.idle.pop() ?? this.add();
    member.busy = true;
    member.client.dispatch(request, handler);
  }

  private add(): Member {
    const member = { client: new (undici().Client)(this.origin, this.options), busy: true };
    // Not at the response's end: undici first lets a turn pass, which shows a server that closes without saying so.
    member.client.on('drain', () => {
      if (member.busy) this.idle.push(member);
      member.busy = false;
    });
    return member;
  }
}
