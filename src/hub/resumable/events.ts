// A resumable stream is kept as the text that its readers get. Its ids are a hub's, "<tag>-<sequence>", and "<tag>-end".
import { formatSse, type SseMessage } from '../../realtime/sse-format.js';
import { parseId } from '../hub-log.js';

export type EndReason = 'complete' | 'failed' | 'cancelled' | 'lost';

/** The text of the events from `after + 1` to `last`. */
export interface Run {
  after: number;
  last: number;
  text: string;
}

/** How much text is stored, or sent to a reader who is behind, at a time. A larger event goes whole. */
export const PAGE = 64 * 1024;

function idLine(tag: string, sequence: number | 'end'): string {
  return `id: ${tag}-${sequence}\n`;
}

export function eventText(tag: string, sequence: number, message: SseMessage): string {
  if (message.event !== undefined && `${message.event}` === 'end') {
    throw new TypeError('The event name "end" is the stream\'s own. Let the source return, or use another name');
  }
  return idLine(tag, sequence) + formatSse(message.id === undefined ? message : { ...message, id: undefined });
}

export function endText(tag: string, reason: EndReason): string {
  return idLine(tag, 'end') + formatSse({ event: 'end', data: { reason } });
}

/** Cuts the events up to `after` off a text that holds the next one. Data cannot pass for an id: its lines are marked. */
export function textAfter(tag: string, after: number, text: string): string {
  const line = idLine(tag, after + 1);
  return text.startsWith(line) ? text : text.slice(text.indexOf(`\n${line}`) + 1);
}

/** Where a client is that brings this id. One that we cannot have given, such as "null", counts as none. */
export function placeOf(tag: string, id: string): number | 'end' | 'elsewhere' {
  const ended = id.endsWith('-end');
  const given = parseId(ended ? `${id.slice(0, -3)}0` : id);
  if (given?.tag.length !== tag.length) return 0;
  if (given.tag !== tag) return 'elsewhere';
  return ended ? 'end' : given.sequence;
}

/** Whether a client that brings this id has read a part of some stream. */
export function isEventId(id: string): boolean {
  return /^[\da-z]{8}-\d+$/.test(id);
}
