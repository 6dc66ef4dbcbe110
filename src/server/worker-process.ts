import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync } from 'node:fs';
import { type DealtListener, type HandedListener, type Listener, sealSocket } from '../engine/listener.js';
import { LONGEST_TIMER } from '../engine/timers.js';
import { type Dealt, dealerOf } from './dealer.js';
import { collectTallies } from './tally.js';

/** What a worker tells its primary: that it serves, why it cannot, or how much longer it needs to leave. */
export type WorkerReport =
  { picoveb: 'ready' } | { picoveb: 'failed'; message: string } | { picoveb: 'overtime'; ms: number };

const START_MS = 120_000;
/** All workers that this process ever starts make their keys for TLS session tickets from it. */
const ticketSecret = randomBytes(32).toString('hex');
let spawned = 0;

/** As under node:cluster, each worker's inspector takes the next port, since the primary's is in use. */
export function inspectorOfWorker(): string[] {
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (!/(^|\s)--inspect(-brk|-wait)?(=|\s|$)/.test(flags)) return [];
  const port = process.debugPort + ++spawned;
  return [`--inspect-port=${process.debugPort === 0 || port > 65535 ? 0 : port}`];
}

function spawnWorker(args: string[], listener: Listener, env: Record<string, string>): ChildProcess {
  const {
    addresses: [address, ...moreAddresses],
    port,
    feed,
  } = listener;
  const start = (handed: HandedListener | DealtListener, ...inherited: number[]): ChildProcess =>
    spawn(process.execPath, [...process.execArgv, ...args], {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc', ...inherited],
      env: { ...process.env, ...env, PICOVEB_LISTENER: JSON.stringify(handed) },
      windowsHide: true,
    });
  if (feed) {
    const child = start({ address, moreAddresses, port, dealt: true });
    dealerOf(feed).add(child, ticketSecret);
    return child;
  }
  const envelopes: number[] = [];
  try {
    for (const descriptor of listener.descriptors) envelopes.push(sealSocket(descriptor, ticketSecret));
    return start({ address, moreAddresses, port, envelope: 4 }, ...envelopes);
  } finally {
    for (const envelope of envelopes) closeSync(envelope);
  }
}

/** A Node process whose listenInWorkers() serves on a socket of this one. */
export class WorkerProcess {
  readonly child: ChildProcess;
  /** Rejects if it does not get as far as serving. */
  readonly ready: Promise<void>;
  /** Gives how it ended. */
  readonly ended: Promise<string>;
  private serves = false;
  private overtime = 0;

  constructor(name: string, args: string[], listener: Listener, env: Record<string, string>) {
    const child = spawnWorker(args, listener, env);
    this.child = child;
    collectTallies(child);
    this.ended = new Promise((resolve) => {
      child.on('close', (code, signal) => resolve(signal ? `by ${signal}` : `with code ${code}`));
      // Of a process that did start, an error is a message or a signal that came too late.
      child.on('error', (error) => child.pid === undefined && resolve(`with "${error.message}"`));
    });
    let timer: NodeJS.Timeout;
    this.ready = new Promise<void>((resolve, reject) => {
      const fail = (why: string): void => reject(new Error(`${name} did not start: ${why}`));
      child.on('message', (report: WorkerReport | null) => {
        this.serves ||= report?.picoveb === 'ready';
        if (this.serves) resolve();
        if (report?.picoveb === 'failed') fail(report.message);
        if (report?.picoveb === 'overtime') this.overtime += report.ms;
      });
      void this.ended.then((how) => fail(`it ended ${how}`));
      timer = setTimeout(fail, START_MS, `it was not listening after ${START_MS / 1000} s`);
    }).finally(() => clearTimeout(timer));
  }

  /** It is killed if it has not left after `ms`, and, if `patient`, the overtime that it has asked for. */
  async stop(ms: number, patient = true): Promise<void> {
    // On Windows every signal kills at once.
    if (process.platform === 'win32' && this.serves) this.child.send({ picoveb: 'stop' } satisfies Dealt, () => {});
    else this.child.kill('SIGTERM');
    const expire = (): void => {
      if (patient && this.overtime > 0) timer = setTimeout(expire, Math.min(this.overtime, LONGEST_TIMER));
      else this.child.kill('SIGKILL');
      this.overtime = 0;
    };
    let timer = setTimeout(expire, ms);
    await this.ended;
    clearTimeout(timer);
  }
}
