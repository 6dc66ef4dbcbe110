// Each chunk of a streamed body is a new buffer. V8 looks for the spent ones only after 32 MB, and by then they have set
// off a full collection, which was half of an upload's cost. Collecting the young generation sooner avoids that.
import { requireOwn } from './home.js';

type Collect = (options: { type: 'minor' }) => void;

const STEP = 8 * 1024 * 1024;
/** Slower bodies are left to V8, so most programs never get here. */
const STEP_MS = 250;

let bytes = 0;
let since = 0;
let collect: Collect | undefined;

/** V8 gives out its collector only to a context that is made while a flag is set. The program's own stays as it is. */
function findCollector(): Collect {
  const { setFlagsFromString } = requireOwn<typeof import('node:v8')>('node:v8');
  const { runInNewContext } = requireOwn<typeof import('node:vm')>('node:vm');
  const exposed = runInNewContext('globalThis.gc');
  if (exposed) return exposed;
  setFlagsFromString('--expose-gc');
  try {
    return runInNewContext('globalThis.gc') ?? (() => {});
  } finally {
    setFlagsFromString('--no-expose-gc');
  }
}

/** Call it for each buffer that will soon be garbage. */
export function expectSpent(size: number): void {
  bytes += size;
  if (bytes < STEP) return;
  const now = performance.now();
  if (now - since < STEP_MS) {
    collect ??= findCollector();
    collect({ type: 'minor' });
  }
  bytes = 0;
  since = now;
}
