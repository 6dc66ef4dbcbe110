import type { Member } from '../../engine/connection.js';
import type { Engine } from '../../engine/engine.js';
import type { Payload } from '../../engine/outbox.js';
import { CommandFlag } from '../../engine/protocol.js';
import type { Broadcaster, Transport } from '../transport.js';
import { frameOf, opcodeOf } from './frames.js';

/** A server's loop, as far as it fans messages out. */
export type Publisher = Pick<Engine, 'outbox' | 'newChannel' | 'publish'>;

/** Another server's connection may have the id of one of ours. */
export function ownedBy(site: object, transport: Transport | undefined): Member | undefined {
  return transport?.site === site ? (transport as Transport & Member) : undefined;
}

export function broadcasterOf(site: Publisher, flags: number, frame = (data: Payload): Payload => data): Broadcaster {
  return {
    newChannel: () => site.newChannel(),
    publish: (channel, data, except) => site.publish(channel, flags, frame(data), ownedBy(site, except)),
  };
}

export function broadcastersOf(site: Publisher): Record<'plain' | 'chunked' | 'frames', Broadcaster> {
  return {
    plain: broadcasterOf(site, 0),
    chunked: broadcasterOf(site, CommandFlag.Chunk),
    frames: broadcasterOf(site, 0, (data) => frameOf(opcodeOf(data), data)),
  };
}
