// The Cluster class of ioredis either sends a command again after a broken connection or fails those that a redirection
// takes to a node that is still connecting. So only the slot of a command is left to it.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, nameOf } from './address.js';
import { Endpoint, RETRY_MS, type Route } from './endpoint.js';
import { closedError, NotRun, Refusal, Unavailable } from './errors.js';
import { type Args, Link } from './link.js';
import type { Deployment, RedisSettings } from './settings.js';

const SLOTS = 16_384;
/** How long one node has to give the map, before the next is asked as well. */
const HEAD_START_MS = 250;
const PAUSE_MS = 20;
const REDIRECTION = /^(?:(MOVED|ASK) \d+ (\S*):(\d+)$|TRYAGAIN )/;

/** Its primary comes first. */
type SlotRange = [first: number, last: number, ...nodes: [host: string | null, port: number][]];

interface Node extends Address {
  endpoint: Endpoint;
}

/** A node that does not know its own name is where the one that was asked is. */
const hostOf = (announced: string | null, asked: Address): string =>
  announced && announced !== '?' ? announced : asked.host;

/** Sends each command to the primary of its slot, and follows the slot when it moves. */
export class ClusterRoute implements Route {
  private owners: (Node | undefined)[] = [];
  private nodes = new Map<string, Node>();
  private listener: Node | undefined;
  private mapping: Promise<void> | undefined;
  private mappedAt = 0;
  private closed = false;

  constructor(
    private readonly settings: RedisSettings,
    private readonly deployment: Extract<Deployment, { kind: 'cluster' }>,
  ) {}

  send<T>(command: string, args: Args): Promise<T> {
    const slot = new this.settings.Client.Command(command, args).getSlot();
    return slot === null ? this.sendAnywhere(command, args) : this.sendTo(slot, command, args);
  }

  close(): void {
    this.closed = true;
    for (const { endpoint } of this.nodes.values()) endpoint.close();
  }

  /** Subscriptions have no slot. They stay together on one node, which hears what is published on any. */
  private async sendAnywhere<T>(command: string, args: Args): Promise<T> {
    if (!this.listener || this.listener.endpoint.idle) {
      const owner = await this.ownerOf(Math.floor(Math.random() * SLOTS));
      // An earlier command may have chosen meanwhile.
      if (!this.listener || this.listener.endpoint.idle) this.listener = owner;
    }
    try {
      return await this.listener.endpoint.send<T>(command, args);
    } catch (error) {
      if (error instanceof Unavailable) void this.remap();
      throw error;
    }
  }

  /** It is sent again only where a node has said that it did not run. */
  private async sendTo<T>(slot: number, command: string, args: Args): Promise<T> {
    let importer: Node | undefined;
    for (let tries = 1; ; tries++) {
      const node = importer ?? this.owners[slot] ?? (await this.ownerOf(slot));
      try {
        return await node.endpoint.send<T>(command, args, importer !== undefined);
      } catch (error) {
        importer = await this.divert(error as Error, node, slot);
        if (tries * PAUSE_MS > this.settings.timeout) throw new NotRun(nameOf(node), (error as Error).message);
        // Nodes disagree for a moment as a slot changes hands, and a command with two keys waits for that.
        if (tries > 2) await sleep(PAUSE_MS, undefined, { ref: false });
      }
    }
  }

  /** Throws unless there is somewhere else to go. Gives the node to ask for this one command, if that is not the owner. */
  private async divert(error: Error, node: Node, slot: number): Promise<Node | undefined> {
    if (this.closed) throw error;
    if (error instanceof Unavailable) {
      const mapped = this.remap();
      if (!(error instanceof NotRun)) throw error;
      await mapped;
      if (this.owners[slot] === node) throw error;
      return undefined;
    }
    const redirection = error instanceof Refusal && REDIRECTION.exec(error.message);
    if (!redirection) throw error;
    const [, kind, host, port] = redirection;
    if (!kind) return undefined;
    const next = this.nodeAt({ host: hostOf(host, node), port: Number(port) });
    if (kind === 'ASK') return next;
    this.owners[slot] = next;
    // A slot seldom moves alone.
    void this.remap();
    return undefined;
  }

  private async ownerOf(slot: number): Promise<Node> {
    await this.map();
    const owner = this.owners[slot];
    if (owner) return owner;
    throw new NotRun(nameOf(this.deployment.seeds[0]), `no node of the cluster serves slot ${slot}`);
  }

  private nodeAt(address: Address): Node {
    const target = { ...this.deployment.access, ...address };
    const name = nameOf(address);
    const node = this.nodes.get(name) ?? { ...address, endpoint: new Endpoint(() => Link.open(this.settings, target)) };
    this.nodes.set(name, node);
    return node;
  }

  /** Reads the map anew, unless that is under way or has just been tried. */
  private map(): Promise<void> {
    if (!this.mapping || performance.now() - this.mappedAt > RETRY_MS) {
      this.mappedAt = Number.POSITIVE_INFINITY;
      this.mapping = this.survey().finally(() => {
        this.mappedAt = performance.now();
      });
    }
    return this.mapping;
  }

  /** Where it fails, the map that is known stays. */
  private remap(): Promise<void> {
    return this.map().catch(() => {});
  }

  private async survey(): Promise<void> {
    // From a random node on, so that one which is cut off from the rest is not believed for ever.
    const known = [...this.nodes.values()];
    known.push(...known.splice(0, Math.floor(Math.random() * known.length)));
    const asked: Promise<[SlotRange[], Address]>[] = [];
    for (const address of [...known, ...this.deployment.seeds]) {
      if (this.closed) break;
      asked.push(this.rangesFrom(address));
      const late = sleep(HEAD_START_MS, undefined, { ref: false });
      if (await Promise.race([Promise.any(asked).catch(() => {}), late])) break;
    }
    const answer = await Promise.any(asked).catch(({ errors }: AggregateError) =>
      Promise.reject(errors[0] ?? closedError()),
    );
    if (this.closed) throw closedError();
    this.adopt(...answer);
  }

  /** On a link of its own, since a blocking read may hold the node's. */
  private async rangesFrom({ host, port }: Address): Promise<[SlotRange[], Address]> {
    const link = await Link.open(this.settings, { ...this.deployment.access, host, port });
    try {
      const ranges = await link.send<SlotRange[]>('cluster', ['slots']);
      if (ranges.length === 0) throw new Refusal('it knows of no slots. Has the cluster been created?');
      return [ranges, { host, port }];
    } catch (error) {
      throw error instanceof Refusal ? new NotRun(link.name, error.message) : error;
    } finally {
      link.destroy();
    }
  }

  private adopt(ranges: SlotRange[], from: Address): void {
    const named = new Set<Node>();
    this.owners = new Array(SLOTS);
    for (const [first, last, ...addresses] of ranges) {
      const nodes = addresses.map(([host, port]) => this.nodeAt({ host: hostOf(host, from), port }));
      for (const node of nodes) named.add(node);
      this.owners.fill(nodes[0], first, last + 1);
    }
    // One with an open link may be importing its first slot.
    for (const [name, node] of this.nodes) if (!named.has(node) && node.endpoint.idle) this.nodes.delete(name);
  }
}
