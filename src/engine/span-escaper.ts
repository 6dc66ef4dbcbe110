// The addon's one service to templates: it replaces characters by entities, inside given spans of a text.
import { addon, type Binding } from './addon.js';

/** kEntities in native/binding/escape.cc. */
const ENTITIES = 7;
const ENTITY_BYTES = 8;

let binding: Binding | null | undefined;

/** Templates also work where the addon does not load, as on Windows. */
export function canEscapeSpans(): boolean {
  if (binding === undefined) {
    try {
      binding = addon().binding;
    } catch {
      binding = null;
    }
  }
  return binding !== null;
}

/** `entities` are by character code. Each becomes its character, its length and its text. */
export function packEntities(entities: readonly (string | undefined)[]): Uint8Array {
  const rows = entities.flatMap((entity, code) => (entity ? [[code, entity.length, ...Buffer.from(entity)]] : []));
  if (rows.length > ENTITIES) throw new RangeError(`The addon takes ${ENTITIES} entities at most`);
  const packed = new Uint8Array(ENTITIES * ENTITY_BYTES);
  for (let i = 0; i < ENTITIES; i++) packed.set(rows[i] ?? rows[rows.length - 1], i * ENTITY_BYTES);
  return packed;
}

/** Follows canEscapeSpans(). The first `count` numbers of `spans` are starts and ends in turn. */
export function escapeSpans(text: string, spans: Uint32Array, count: number, packed: Uint8Array): string {
  return (binding as Binding).escapeSpans(text, spans, count, packed);
}
