import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkNames } from '../engine/settings.js';
import { checkAnswer } from '../engine/thenable.js';
import { field, nameOf } from '../http/field.js';
import type { Field } from '../http/header-values.js';
import { Note } from '../http/note.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { randomUuid } from './uuid.js';

export interface RequestIdOptions {
  /** X-Request-Id by default. */
  header?: string;
  /** A random UUID by default. */
  generate?: () => string;
  /** Whether a well-formed id that the client or a proxy sent is kept. It is by default. */
  trust?: boolean;
}

export interface RequestId extends MiddlewareHooks {
  get(ctx: Context): string;
}

interface Entry {
  /** The header's name in lower case. */
  readonly name: string;
  readonly id: string;
  readonly sent: boolean;
  /** Kept from before the handler, so that it is not checked again after it. */
  field: Field | undefined;
}

/** One for each name, in the order in which they were made. */
const entries = new Note<Entry[]>();

/** @internal */
export function requestIdOf(ctx: Context): string | undefined {
  return entries.get(ctx.req)?.[0].id;
}

export function requestId(options: RequestIdOptions = {}): RequestId {
  checkNames('requestId()', options, ['header', 'generate', 'trust']);
  const { header = 'X-Request-Id', generate = randomUuid, trust = true } = options;
  const name = nameOf(header).lower;
  // One that does not trust the client takes no id from one that does.
  const usable = ({ sent }: Entry): boolean => trust || !sent;
  const isOwn = (entry: Entry): boolean => entry.name === name;

  function newEntry({ req }: Context, others: Entry[] | undefined): Entry {
    const sent = trust ? req.header(header) : undefined;
    // It goes into logs, so it must be short and plain.
    if (sent !== undefined && /^[\w.:=+/@-]{1,128}$/.test(sent))
      return { name, id: sent, sent: true, field: undefined };
    const other = others?.find(usable);
    const id = other ? other.id : checkAnswer('The generate() of requestId()', generate());
    return { name, id, sent: other?.sent ?? false, field: undefined };
  }

  function entryOf(ctx: Context): Entry {
    const all = entries.get(ctx.req);
    if (all === undefined) return entries.set(ctx.req, [newEntry(ctx, undefined)])[0];
    const known = all.findIndex(isOwn);
    const index = known < 0 ? all.length : known;
    if (known < 0 || !usable(all[known])) all[index] = newEntry(ctx, all);
    return all[index];
  }

  function stamp(ctx: Context): void {
    const entry = entryOf(ctx);
    if (entry.field?.name.spelling !== header) entry.field = field(header, entry.id, false);
    partsOf(ctx).res.set(entry.field);
  }
  return { before: stamp, after: stamp, get: (ctx) => entryOf(ctx).id };
}
