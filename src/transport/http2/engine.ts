import type { Connection } from '../../engine/connection.js';
import { CommandFlag, EventFlag } from '../../engine/protocol.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import type { Application } from '../exchange.js';
import { broadcasterOf } from '../http1/broadcasters.js';
import { Http1Engine } from '../http1/engine.js';
import { Http2Connection } from './connection.js';
import type { Http2Site } from './stream.js';

/** A loop in the addon whose connections speak HTTP/2 or HTTP/1.1, as each client chooses. */
export class Http2Engine extends Http1Engine implements Http2Site {
  readonly streamBroadcaster = broadcasterOf(this, CommandFlag.Streams);

  constructor(app: Application, limits: Limits, timeouts: Timeouts) {
    super(app, limits, timeouts, true);
  }

  protected override open(id: number, address: string, flags: number): Connection {
    return flags & EventFlag.Http2 ? new Http2Connection(this, id, address) : super.open(id, address, flags);
  }
}
