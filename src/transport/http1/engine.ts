import { Engine } from '../../engine/engine.js';
import type { Payload } from '../../engine/outbox.js';
import { CommandFlag } from '../../engine/protocol.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import { logError } from '../../http/logger.js';
import { COMMON_TYPES } from '../../http/outgoing.js';
import { REASONS } from '../../http/status.js';
import type { Application } from '../exchange.js';
import { Ledger } from '../ledger.js';
import { type Broadcaster, Opcode, type Transport } from '../transport.js';
import { DueConnections } from './due.js';
import { frameOf } from './frames.js';
import { type Http1Site, Http1Transport } from './transport.js';

/** A loop in the addon whose connections speak HTTP/1.1. */
export class Http1Engine extends Engine implements Http1Site {
  readonly ledger = new Ledger();
  readonly due: DueConnections;
  readonly broadcasters = {
    plain: this.broadcaster(0, (text) => text),
    chunked: this.broadcaster(CommandFlag.Chunk, (text) => text),
    frames: this.broadcaster(0, (text) => frameOf(Opcode.Text, text)),
  };

  constructor(
    readonly app: Application,
    limits: Limits,
    readonly timeouts: Timeouts,
  ) {
    const onError = (err: unknown): void => logError(app.scope.logger, { err }, 'A connection failed');
    super({ limits, timeouts, reasons: REASONS, commonTypes: COMMON_TYPES, onError });
    this.due = new DueConnections(this.context, onError);
  }

  protected open(id: number, address: string): Http1Transport {
    return new Http1Transport(this, id, address);
  }

  /** Another server's connection may have the id of one of ours. */
  private own(transport: Transport | undefined): Http1Transport | undefined {
    return transport?.site === this ? (transport as Http1Transport) : undefined;
  }

  private broadcaster(flags: number, frame: (text: string) => Payload): Broadcaster {
    return {
      newChannel: () => this.newChannel(),
      publish: (channel, text, except) => this.publish(channel, flags, frame(text), this.own(except)),
    };
  }
}
