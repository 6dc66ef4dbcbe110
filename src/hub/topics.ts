import type { Sink } from '../realtime/sink.js';
import type { Broadcaster } from '../transport/transport.js';
import { type Format, formatOf } from './hub-format.js';
import type { LoggedEvent } from './hub-log.js';

/** A topic's live subscribers of one format on one server. The addon holds the list; here is only their number. */
interface Group {
  broadcaster: Broadcaster;
  format: Format;
  channel: number;
  members: number;
}

interface Topic {
  /** Live or not. */
  subscribers: number;
  groups: Group[];
  /** The newest event that was fanned out, whom it left out, and the newest that did not leave out the same. */
  last: string | undefined;
  except: string | undefined;
  prior: string | undefined;
}

/** Maps topics to the addon's channels. A topic exists only while it has subscribers. */
export class Topics {
  private readonly topics = new Map<string, Topic>();

  get size(): number {
    return this.topics.size;
  }

  count(name: string): number {
    return this.topics.get(name)?.subscribers ?? 0;
  }

  add(name: string): void {
    const topic = this.topics.get(name);
    if (topic) topic.subscribers++;
    else this.topics.set(name, { subscribers: 1, groups: [], last: undefined, except: undefined, prior: undefined });
  }

  remove(name: string): void {
    if (--this.named(name).subscribers === 0) this.topics.delete(name);
  }

  private named(name: string): Topic {
    return this.topics.get(name) as Topic;
  }

  private groupOf({ groups }: Topic, sink: Sink): Group | undefined {
    const format = formatOf(sink);
    return groups.find((one) => one.broadcaster === sink.exchange.transport.broadcaster && one.format === format);
  }

  join(name: string, sink: Sink): void {
    const topic = this.named(name);
    let group = this.groupOf(topic, sink);
    if (!group) {
      const { broadcaster } = sink.exchange.transport;
      group = { broadcaster, format: formatOf(sink), channel: broadcaster.newChannel(), members: 0 };
      topic.groups = topic.groups.concat(group);
    }
    group.members++;
    sink.exchange.transport.join(group.channel);
  }

  leave(name: string, sink: Sink): void {
    const topic = this.named(name);
    const group = this.groupOf(topic, sink) as Group;
    sink.exchange.transport.leave(group.channel);
    if (--group.members === 0) topic.groups = topic.groups.filter((one) => one !== group);
  }

  /** The newest event that a live sink of this name can have got. */
  lastFor(name: string, sinkName: string | undefined): string | undefined {
    const { last, except, prior } = this.named(name);
    return except !== undefined && except === sinkName ? prior : last;
  }

  /** The log's numbers may start again. */
  forget(): void {
    for (const topic of this.topics.values()) topic.last = topic.prior = undefined;
  }

  deliver(event: LoggedEvent, except: Sink | undefined): void {
    const topic = this.topics.get(event.topic);
    if (!topic) return;
    if (event.except !== topic.except) {
      topic.prior = topic.last;
      topic.except = event.except;
    }
    topic.last = event.id;
    const leftOut = except?.exchange.transport;
    for (const { broadcaster, channel, format } of topic.groups) broadcaster.publish(channel, format(event), leftOut);
  }
}
