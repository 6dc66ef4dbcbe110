import { closeSync, rmSync } from 'node:fs';
import { type Endpoint, type Listener, openListener } from '../engine/listener.js';
import { type Logger, logError } from '../http/logger.js';
import { inspectorOfWorker, WorkerProcess } from './worker-process.js';

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
/** A worker that has lived this long was not in a crash loop. */
const STEADY_MS = 10_000;

interface Slot {
  index: number;
  listener: Listener;
  worker?: WorkerProcess;
  delay: number;
  timer?: NodeJS.Timeout;
}

/** Only Linux spreads connections over sockets with SO_REUSEPORT. Elsewhere the workers share one socket. */
export async function openListeners(endpoint: Endpoint, count: number): Promise<Listener[]> {
  // Unless asked, the first is opened without it, so that a port in use by another copy of the app is an error.
  const first = await openListener(endpoint);
  if (process.platform !== 'linux' || endpoint.path !== undefined) return Array(count).fill(first);
  const listeners = endpoint.reusePort ? [first] : [];
  if (!endpoint.reusePort) closeSync(first.descriptor);
  try {
    while (listeners.length < count) {
      listeners.push(await openListener({ host: first.address, port: first.port, reusePort: true }));
    }
  } catch (error) {
    for (const { descriptor } of listeners) closeSync(descriptor);
    throw error;
  }
  return listeners;
}

/**
 * Keeps a worker on each listener. The listeners stay open here, so connections in the accept queue of a worker that
 * leaves or dies wait for the next one, where closing its socket would reset them.
 */
export class Supervisor {
  private readonly slots: Slot[];
  private readonly workers = new Set<WorkerProcess>();
  private rolling: Promise<unknown> = Promise.resolve();
  private nextRoll: Promise<void> | undefined;
  private closed = false;

  /** A worker that has not left `stopMs` after it was asked to is killed. */
  constructor(
    listeners: Listener[],
    private readonly logger: Logger,
    private readonly stopMs: number,
  ) {
    this.slots = listeners.map((listener, index) => ({ index, listener, delay: FIRST_DELAY_MS }));
  }

  async start(): Promise<void> {
    await Promise.all(this.slots.map((slot) => this.replace(slot)));
  }

  /** Calls made during a restart share one more, which starts after it. */
  restart(): Promise<void> {
    this.nextRoll ??= this.rolling.then(async () => {
      this.nextRoll = undefined;
      for (const slot of this.slots) await this.replace(slot);
    });
    this.rolling = this.nextRoll.catch(() => {});
    return this.nextRoll;
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const slot of this.slots) clearTimeout(slot.timer);
    for (const { descriptor, address, port } of new Set(this.slots.map((slot) => slot.listener))) {
      closeSync(descriptor);
      if (port === 0 && !address.startsWith('\0')) rmSync(address, { force: true });
    }
    await Promise.all([...this.workers].map((worker) => worker.stop(this.stopMs)));
  }

  /** The old worker leaves only once the new one serves. */
  private async replace(slot: Slot): Promise<void> {
    if (this.closed) return;
    const worker = this.launch(slot);
    try {
      await worker.ready;
    } catch (error) {
      await worker.stop(this.stopMs);
      if (this.closed) return;
      throw error;
    }
    const old = slot.worker;
    clearTimeout(slot.timer);
    slot.worker = worker;
    const started = performance.now();
    void worker.ended.then((how) => {
      if (slot.worker !== worker) return;
      slot.worker = undefined;
      if (performance.now() - started > STEADY_MS) slot.delay = FIRST_DELAY_MS;
      this.revive(slot, `Worker ${slot.index} ended ${how}`);
    });
    await old?.stop(this.stopMs);
  }

  private revive(slot: Slot, reason: string): void {
    if (this.closed || slot.worker) return;
    logError(this.logger, { worker: slot.index }, `${reason}. A new one starts in ${slot.delay} ms`);
    slot.timer = setTimeout(() => this.replace(slot).catch((error) => this.revive(slot, error.message)), slot.delay);
    slot.delay = Math.min(slot.delay * 2, LONGEST_DELAY_MS);
  }

  private launch({ index, listener }: Slot): WorkerProcess {
    const env = { PICOVEB_WORKER: `${index}`, PICOVEB_WORKERS: `${this.slots.length}` };
    const args = [...inspectorOfWorker(), ...process.argv.slice(1)];
    const worker = new WorkerProcess(`Worker ${index}`, args, listener, env);
    this.workers.add(worker);
    void worker.ended.then(() => this.workers.delete(worker));
    return worker;
  }
}
