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

/** Maps topics to the addon's channels. A topic exists only while it has live subscribers. */
export class Topics {
  private readonly groups = new Map<string, Group[]>();

  get size(): number {
    return this.groups.size;
  }

  private groupOf(topic: string, sink: Sink): Group | undefined {
    const format = formatOf(sink);
    return this.groups
      .get(topic)
      ?.find((one) => one.broadcaster === sink.exchange.transport.broadcaster && one.format === format);
  }

  join(topic: string, sink: Sink): void {
    let group = this.groupOf(topic, sink);
    if (!group) {
      const { broadcaster } = sink.exchange.transport;
      group = { broadcaster, format: formatOf(sink), channel: broadcaster.newChannel(), members: 0 };
      this.groups.set(topic, [...(this.groups.get(topic) ?? []), group]);
    }
    group.members++;
    sink.exchange.transport.join(group.channel);
  }

  leave(topic: string, sink: Sink): void {
    const group = this.groupOf(topic, sink) as Group;
    sink.exchange.transport.leave(group.channel);
    if (--group.members > 0) return;
    const others = (this.groups.get(topic) as Group[]).filter((one) => one !== group);
    if (others.length > 0) this.groups.set(topic, others);
    else this.groups.delete(topic);
  }

  deliver(event: LoggedEvent): void {
    const groups = this.groups.get(event.topic);
    if (groups) for (const { broadcaster, channel, format } of groups) broadcaster.publish(channel, format(event));
  }
}
