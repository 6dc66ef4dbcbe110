import { fieldsOf } from '../http/field.js';
import { Stage } from '../http/outgoing.js';
import { HOP_BY_HOP } from '../http/web-response.js';
import type { Parts } from './parts.js';

/** Headers by name, such as `{ link: ['</app.css>; rel=preload; as=style'] }`. */
export type EarlyHints = Record<string, string | readonly string[]>;

export function sendEarlyHints({ req, res }: Parts, hints: EarlyHints): void {
  if (typeof hints !== 'object' || hints === null || Array.isArray(hints)) {
    throw new TypeError(
      'ctx.earlyHints() takes headers by name, such as { link: "</app.css>; rel=preload; as=style" }',
    );
  }
  const fields = fieldsOf(hints);
  const framing = fields.find(({ name }) => HOP_BY_HOP.test(name.lower) || name.lower === 'content-length');
  if (framing)
    throw new TypeError(`An early hint has no body or connection of its own, so no ${framing.name.spelling}`);
  const { exchange } = req;
  if (fields.length > 0 && !res.settled && res.stage !== Stage.TakenOver && !exchange.over) {
    exchange.transport.sendHints(fields);
  }
}
