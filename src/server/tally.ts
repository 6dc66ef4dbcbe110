// Numbers that each worker keeps, and that the primary adds up for whichever worker asks.
import type { ChildProcess } from 'node:child_process';
import { atMost } from '../engine/at-most.js';
import { type Deferred, deferred } from '../engine/deferred.js';
import { tellPrimary } from './primary.js';
import type { Runtime } from './runtime.js';

type Numbers = Record<string, number>;

/** A worker's counters outlast it, so that their sums never fall. Its gauges end with it. */
export interface Tally {
  counters: Numbers;
  gauges: Numbers;
}

/** A worker asks for the `sum`. The primary tells all to `read`, each sends its `own`, and the `total` goes back. */
type Message = { picoveb: 'ready' | 'sum' | 'read' } | { picoveb: 'own' | 'total'; tally: Tally };

/** A worker that is busy for longer counts with what it last said. */
const READ_MS = 1000;
const SUM_MS = 10_000;

const empty = (): Tally => ({ counters: {}, gauges: {} });
const ignore = (): void => {};

function add(sum: Numbers, numbers: Numbers): void {
  for (const name in numbers) sum[name] = (sum[name] ?? 0) + numbers[name];
}

interface Member {
  child: ChildProcess;
  last: Tally;
  /** While it owes an answer it is not asked again, so a stuck worker's pipe does not fill. */
  reading?: Deferred;
}

const members = new Set<Member>();
const departed: Numbers = {};

function read(member: Member): Promise<void> {
  if (member.reading === undefined) {
    member.reading = deferred();
    member.child.send({ picoveb: 'read' } satisfies Message, ignore);
  }
  return member.reading.promise;
}

async function sendTotal(to: ChildProcess): Promise<void> {
  await atMost(Promise.all([...members].map(read)), READ_MS);
  const tally: Tally = { counters: { ...departed }, gauges: {} };
  for (const { last } of members) {
    add(tally.counters, last.counters);
    add(tally.gauges, last.gauges);
  }
  to.send({ picoveb: 'total', tally } satisfies Message, ignore);
}

/** In the primary, for each worker that it starts. */
export function collectTallies(child: ChildProcess): void {
  const member: Member = { child, last: empty() };
  child.on('message', (message: Message | null) => {
    if (message?.picoveb === 'ready') members.add(member);
    if (message?.picoveb === 'sum') void sendTotal(child);
    if (message?.picoveb !== 'own') return;
    member.last = message.tally;
    member.reading?.resolve();
    member.reading = undefined;
  });
  child.on('close', () => {
    members.delete(member);
    add(departed, member.last.counters);
    member.reading?.resolve();
  });
}

let reader: ((runtime: Runtime) => Tally) | undefined;
let served: Runtime | undefined;
let summing: Deferred<Tally> | undefined;

/** Until this is called, no message about a tally is ever sent. */
export function readTalliesWith(read: (runtime: Runtime) => Tally): void {
  reader = read;
}

const tell = tellPrimary<Message>;

/** In a worker, before it is ready. Gives what it calls before it exits. */
export function offerTally(runtime: Runtime): () => Promise<unknown> {
  served = runtime;
  const sendOwn = (): Promise<unknown> => tell({ picoveb: 'own', tally: reader?.(runtime) ?? empty() });
  process.on('message', (message: Message | null) => {
    if (message?.picoveb === 'read') void sendOwn();
    if (message?.picoveb === 'total') summing?.resolve(message.tally);
  });
  return async () => reader && sendOwn();
}

let queued: Promise<Tally | undefined> | undefined;
let running: Promise<unknown> = Promise.resolve();

/** The sum over all workers, or nothing if the primary does not answer. Calls made during one sum share the next. */
export function totalOf(runtime: Runtime): Tally | undefined | Promise<Tally | undefined> {
  if (runtime !== served) return reader?.(runtime);
  queued ??= running.then(() => {
    queued = undefined;
    const sum = deferred<Tally>();
    summing = sum;
    void tell({ picoveb: 'sum' });
    return atMost(sum.promise, process.connected ? SUM_MS : 0) as Promise<Tally | undefined>;
  });
  running = queued;
  return queued;
}
