// The event stream format of HTML §9.2.

export interface SseMessage {
  /** Anything but a string is sent as JSON. Browsers ignore a message without data, but for its id and retry. */
  data?: unknown;
  event?: string;
  id?: string | number;
  /** How many milliseconds the client waits before it reconnects. */
  retry?: number;
}

const MESSAGE_FIELDS = ['data', 'event', 'id', 'retry'];

export function checkField(name: string, value: string | number): string {
  const text = `${value}`;
  if (/[\r\n\0]/.test(text)) throw new TypeError(`An event's "${name}" cannot hold a line break or NUL`);
  return text;
}

export function toJson(data: unknown): string {
  const json = JSON.stringify(data);
  if (json === undefined) throw new TypeError(`An event's data must be a string or a JSON value, not ${typeof data}`);
  return json;
}

/** The format has no way to carry a CR, so every kind of line break arrives as LF. */
export function dataLines(text: string): string {
  return `data: ${text.includes('\n') || text.includes('\r') ? text.replace(/\r\n?|\n/g, '\ndata: ') : text}\n`;
}

export function formatSse(message: SseMessage): string {
  if (typeof message !== 'object' || message === null) {
    throw new TypeError('send() takes an object, such as { data: "hello" }');
  }
  const { data, event, id, retry } = message;
  // A value that was given in place of a message would be an empty line.
  if (
    (data ?? event ?? id ?? retry) === undefined &&
    !('data' in message) &&
    Object.keys(message).some((name) => !MESSAGE_FIELDS.includes(name))
  ) {
    return formatSse({ data: message });
  }
  let text = '';
  if (id !== undefined) text += `id: ${checkField('id', id)}\n`;
  if (event !== undefined) text += `event: ${checkField('event', event)}\n`;
  if (retry !== undefined) {
    if (!(Number.isSafeInteger(retry) && retry >= 0))
      throw new TypeError('An event\'s "retry" must be whole milliseconds');
    text += `retry: ${retry}\n`;
  }
  if (data !== undefined) text += dataLines(typeof data === 'string' ? data : toJson(data));
  return `${text}\n`;
}

/**
 * Makes messages of what a source yields. An application's own record may have a field named "data" too, so an object is
 * a message only if it has no other fields, or names its event. Then `onDropped` hears, once, of those that it loses.
 */
export function messageReader(onDropped: (fields: string[]) => void): (item: unknown) => SseMessage | undefined {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let warned = false;
  return (item) => {
    if (item instanceof Uint8Array) {
      // A character may be split between two chunks.
      decoder ??= new TextDecoder();
      const data = decoder.decode(item, { stream: true });
      return data === '' ? undefined : { data };
    }
    if (typeof item !== 'object' || item === null || !('data' in item || 'retry' in item)) return { data: item };
    const { event, id, retry } = item as Record<string, unknown>;
    if ([event, id, retry].some((value) => typeof value === 'object' && value !== null)) return { data: item };
    const others = Object.keys(item).filter((name) => !MESSAGE_FIELDS.includes(name));
    if (others.length > 0 && event === undefined) return { data: item };
    if (others.length > 0 && !warned) onDropped(others);
    warned ||= others.length > 0;
    return item as SseMessage;
  };
}
