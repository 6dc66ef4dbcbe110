import type { Connection } from '../../engine/connection.js';
import { Engine } from '../../engine/engine.js';
import type { Payload } from '../../engine/outbox.js';
import { CommandFlag } from '../../engine/protocol.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import { logError } from '../../http/logger.js';
import { COMMON_TYPES } from '../../http/outgoing.js';
import { REASONS } from '../../http/status.js';
import { DueConnections } from '../due.js';
import type { Application } from '../exchange.js';
import { Ledger } from '../ledger.js';
import type { Broadcaster, Transport } from '../transport.js';
import { Deflaters } from './deflater.js';
import { frameOf, opcodeOf } from './frames.js';
import { type Http1Site, Http1Transport } from './transport.js';

/** A loop in the addon whose connections speak HTTP/1.1. */
export class Http1Engine extends Engine implements Http1Site {
  readonly ledger = new Ledger();
  readonly due: DueConnections;
  readonly broadcasters = {
    plain: this.broadcaster(0, (text) => text),
    chunked: this.broadcaster(CommandFlag.Chunk, (text) => text),
    frames: this.broadcaster(0, (data) => frameOf(opcodeOf(data), data)),
  };
  readonly deflaters = new Deflaters(this, (transport) => this.own(transport));

  constructor(
    readonly app: Application,
    limits: Limits,
    readonly timeouts: Timeouts,
    http2 = false,
  ) {
    const onError = (err: unknown): void => logError(app.scope.logger, { err }, 'A connection failed');
    super({ limits, timeouts, reasons: REASONS, commonTypes: COMMON_TYPES, http2, onError });
    this.due = new DueConnections(this.context, onError);
  }

  protected open(id: number, address: string, _flags: number): Connection {
    return new Http1Transport(this, id, address);
  }

  /** Another server's connection may have the id of one of ours. */
  private own(transport: Transport | undefined): Http1Transport | undefined {
    return transport?.site === this ? (transport as Http1Transport) : undefined;
  }

  protected broadcaster(flags: number, frame: (data: Payload) => Payload): Broadcaster {
    return {
      newChannel: () => this.newChannel(),
      publish: (channel, data, except) => this.publish(channel, flags, frame(data), this.own(except)),
    };
  }
}
