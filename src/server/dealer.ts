// Workers without the addon. Node cannot hold a listener without accepting on it, so the primary accepts, and deals the
// sockets out. That works on Windows too, where no descriptor can be inherited.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { addressesIn, type DealtListener, type Feed, type Listener } from '../engine/listener.js';
import { tellPrimary } from './primary.js';

/** From the primary. A connection comes with its socket. */
export type Dealt = { picoveb: 'secret'; secret: string } | { picoveb: 'connection' } | { picoveb: 'stop' };
/** From a worker. */
type Reply = { picoveb: 'hello' | 'ready' | 'taken' | 'declined' };

/** So many wait for a worker, as they would in the kernel's queue. */
const MOST_WAITING = 4096;

const ignore = (): void => {};

/** A socket stays open here until a worker says that it has it, so one that leaves or dies meanwhile loses no client. */
class Dealer {
  private readonly waiting: Socket[] = [];
  /** Those that have waited longest come first. A busy worker answers late, and so gets fewer. */
  private readonly free = new Set<ChildProcess>();
  private readonly offered = new Map<ChildProcess, Socket>();

  constructor(feed: Feed) {
    feed.start((socket) => this.accept(socket), feed.stop);
  }

  add(child: ChildProcess, secret: string): void {
    child.on('message', (reply: Reply | null) => {
      const kind = reply?.picoveb;
      if (kind === 'hello') child.send({ picoveb: 'secret', secret } satisfies Dealt, ignore);
      if (kind === 'declined') this.retire(child);
      if (kind !== 'ready' && kind !== 'taken') return;
      this.offered.get(child)?.destroy();
      this.offered.delete(child);
      this.free.add(child);
      this.deal();
    });
    child.on('disconnect', () => this.retire(child)).on('close', () => this.retire(child));
  }

  /** For when no worker is left. */
  dropWaiting(): void {
    for (const socket of this.waiting.splice(0)) socket.destroy();
  }

  private accept(socket: Socket): void {
    if (this.waiting.length === MOST_WAITING) return void socket.destroy();
    // Or Node would keep count of it in the worker, for a server.close() that nobody waits for.
    Object.assign(socket.on('error', ignore), { server: null });
    this.waiting.push(socket);
    this.deal();
  }

  private retire(child: ChildProcess): void {
    const socket = this.offered.get(child);
    this.offered.delete(child);
    this.free.delete(child);
    if (socket) this.waiting.unshift(socket);
    this.deal();
  }

  private deal(): void {
    for (const child of this.free) {
      const socket = this.waiting.shift();
      if (!socket) return;
      this.free.delete(child);
      this.offered.set(child, socket);
      child.send({ picoveb: 'connection' } satisfies Dealt, socket, { keepOpen: true }, ignore);
    }
  }
}

const dealers = new WeakMap<Feed, Dealer>();

export function dealerOf(feed: Feed): Dealer {
  const dealer = dealers.get(feed) ?? new Dealer(feed);
  dealers.set(feed, dealer);
  return dealer;
}

/** The worker's side. The secret so stays out of its environment. */
export async function joinDealer(handed: DealtListener): Promise<{ listener: Listener; secret: string }> {
  const reply = (picoveb: Reply['picoveb']): unknown => tellPrimary({ picoveb });
  let serve: ((socket: Socket) => void) | undefined;
  const secret = await new Promise<string>((resolve) => {
    process.on('message', (message: Dealt | null, socket) => {
      if (message?.picoveb === 'secret') resolve(message.secret);
      if (message?.picoveb !== 'connection') return;
      // A socket is lost on the way if this process has too many open files.
      reply(serve ? 'taken' : 'declined');
      if (serve && socket) serve(socket as Socket);
      else (socket as Socket | undefined)?.destroy();
    });
    reply('hello');
  });
  const feed: Feed = {
    start(given) {
      serve = given;
    },
    async stop() {
      serve = undefined;
    },
  };
  return { listener: { descriptors: [], addresses: addressesIn(handed), port: handed.port, feed }, secret };
}
