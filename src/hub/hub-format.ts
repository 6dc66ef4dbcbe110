import type { Sink } from '../realtime/sink.js';
import { dataLines } from '../realtime/sse-format.js';
import { WebSocketConnection } from '../realtime/websocket.js';
import type { LoggedEvent } from './hub-log.js';

/** The hub's own events have no topic. */
export type Outgoing = Omit<LoggedEvent, 'topic'> & { topic: string | null };
export type Format = (event: Outgoing) => string;

export const OWN_EVENTS = ['position', 'reset'] as const;

function asSse({ id, event, data }: Outgoing): string {
  return `id: ${id}\n${event === undefined ? '' : `event: ${event}\n`}${dataLines(data)}\n`;
}

function asJson({ id, topic, event = 'message', data, json }: Outgoing): string {
  const head = JSON.stringify({ id, topic, event }).slice(0, -1);
  return `${head},"data":${json ? data : JSON.stringify(data)}}`;
}

export function formatOf(sink: Sink): Format {
  return sink instanceof WebSocketConnection ? asJson : asSse;
}

/** It has data, since clients ignore an event without. */
export function ownEvent(event: (typeof OWN_EVENTS)[number], id: string): Outgoing {
  return { id, topic: null, event, data: JSON.stringify({ id }), json: true };
}
