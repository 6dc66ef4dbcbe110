import { BodySource } from '../http/body-source.js';
import type { Outgoing } from '../http/outgoing.js';
import type { Request } from './exchange.js';

/** A body that is pushed, not pulled: it sends its own head, and then occupies the exchange. */
export abstract class Handover extends BodySource {
  abstract readonly upgrades: boolean;
  abstract open(req: Request, res: Outgoing): void;
}
