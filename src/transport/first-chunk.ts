// Looks at the start of a stream before its head goes, while a failure can still be a status.
import { nextTurn, Timer } from '../engine/timers.js';
import { type Chunk, ChunkSource, type Closing } from '../http/body-source.js';
import type { Outgoing } from '../http/outgoing.js';
import { forbidsBody } from '../http/status.js';
import { lengthError } from './pump.js';

const PATIENCE_MS = 100;
const PATIENCE_STEPS = 5;
/** These bound the search for the end of a web stream that always has more ready. */
const WHOLE_CHUNKS = 64;
const WHOLE_BYTES = 1024 * 1024;

const NOT_YET = Symbol('not yet');
type Next = Promise<Chunk | undefined>;

/** A source, behind what was taken from it. */
class Resumed extends ChunkSource {
  discarded = false;

  constructor(
    private readonly source: ChunkSource,
    private readonly taken: Next[],
  ) {
    super(source.size);
  }

  next(): Next {
    return this.taken.shift() ?? this.source.next();
  }

  discard(): Closing {
    this.discarded = true;
    return this.source.discard();
  }
}

/** With 0 it waits for what is ready without I/O. A failure counts as not ready, unless `strict`. */
function within(next: Next, ms: number, strict: boolean): Promise<Chunk | undefined | typeof NOT_YET> {
  return new Promise((resolve, reject) => {
    // In steps, so that a thread that is busy for a while uses up only one, and I/O that had arrived is still in time.
    let steps = PATIENCE_STEPS;
    let timer: Timer | undefined;
    const giveUp = (): void => resolve(NOT_YET);
    const step = (): void => {
      timer = new Timer(--steps === 0 ? giveUp : step, ms / PATIENCE_STEPS);
    };
    if (ms > 0) step();
    else void nextTurn().then(giveUp);
    next.then(resolve, strict ? reject : giveUp).then(() => timer?.cancel());
  });
}

function asBytes(chunk: Chunk): Uint8Array {
  return typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
}

async function look(res: Outgoing, source: ChunkSource, patience: number): Promise<void> {
  const length = source.size ?? res.declaredLength;
  const taken = [source.next()];
  const chunks: Chunk[] = [];
  let size = 0;
  const resumed = new Resumed(source, taken);
  res.content = resumed;
  let chunk = await within(taken[0], patience, patience > 0);
  while (chunk !== NOT_YET && chunk !== undefined) {
    size += Buffer.byteLength(chunk);
    if (patience > 0 && length !== undefined && size > length) throw lengthError(size, length);
    if (!source.mayBeWhole || taken.length === WHOLE_CHUNKS || (taken.length > 1 && size > WHOLE_BYTES)) return;
    // A source may fill the same buffer again once it is asked for more.
    const kept = typeof chunk === 'string' ? chunk : Buffer.from(chunk);
    chunks.push(kept);
    taken[taken.length - 1] = Promise.resolve(kept);
    const next = source.next();
    taken.push(next);
    chunk = await within(next, 0, false);
  }
  // The end of a source that was closed meanwhile is not the body's.
  if (chunk === NOT_YET || resumed.discarded) return;
  if (patience > 0 && length !== undefined && size < length) throw lengthError(size, length);
  if (source.mayBeWhole && (length ?? size) === size) {
    res.content = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks.map(asBytes));
  }
}

/**
 * Waits a moment for the first chunk of a stream that has not been tried, and rejects if it fails before that. A web
 * Response that turns out to be whole becomes bytes. Where there is nothing to wait for, it makes no promise.
 */
export function awaitFirstChunk(res: Outgoing, headOnly: boolean): Promise<void> | undefined {
  const source = res.content;
  if (!(source instanceof ChunkSource && source.untried)) return undefined;
  if (forbidsBody(res.code)) return undefined;
  // The head of events goes at once, and HEAD starts no source. A Response that is whole still has its length told.
  const patience = headOnly || res.isEventStream ? 0 : PATIENCE_MS;
  return patience > 0 || source.mayBeWhole ? look(res, source, patience) : undefined;
}
