// HTTP/2's frames by hand, for what no real client would send.
export const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
export const TYPES = 'DATA HEADERS PRIORITY RST SETTINGS PUSH PING GOAWAY WINDOW CONTINUATION'.split(' ');
export const ERRORS = `NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED
  FRAME_SIZE_ERROR REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY
  HTTP_1_1_REQUIRED`.split(/\s+/);
export const END_STREAM = 1;
export const ACK = 1;
export const END_HEADERS = 4;

export function word(number) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(number);
  return bytes;
}

export function frame(type, stream, flags = 0, payload = '') {
  const bytes = Buffer.from(payload, 'latin1');
  return Buffer.concat([word(bytes.length).subarray(1), Buffer.of(TYPES.indexOf(type), flags), word(stream), bytes]);
}

function literal(text) {
  const length = [Math.min(text.length, 127)];
  for (let rest = text.length - 127; rest >= 0; rest = rest > 127 ? rest >> 7 : -1) {
    length.push(rest > 127 ? (rest & 127) | 128 : rest);
  }
  return Buffer.concat([Buffer.from(length), Buffer.from(text, 'latin1')]);
}

/** With `indexed`, each field also enters HPACK's table. */
export function block(fields, indexed = false) {
  return Buffer.concat(fields.flatMap(([name, value]) => [Buffer.of(indexed ? 64 : 0), literal(name), literal(value)]));
}

export const fieldsOf = (target, more = []) => {
  const [method, path] = target.includes(' ') ? target.split(' ') : ['GET', target];
  return [[':method', method], [':scheme', 'http'], [':authority', 'test'], [':path', path], ...more];
};

export const head = (stream, fields, last = true) =>
  frame('HEADERS', stream, END_HEADERS | (last ? END_STREAM : 0), block(fields));
export const data = (stream, bytes, last = true) => frame('DATA', stream, last ? END_STREAM : 0, bytes);
export const reset = (stream) => frame('RST', stream, 0, word(ERRORS.indexOf('CANCEL')));
export const widen = (stream, bytes) => frame('WINDOW', stream, 0, word(bytes));
export const ping = () => frame('PING', 0, 0, '12345678');

export function settings(window) {
  return frame('SETTINGS', 0, 0, window === undefined ? '' : Buffer.concat([Buffer.of(0, 4), word(window)]));
}

/** The whole frames at the start of these bytes, and what is left. */
export function splitFrames(bytes) {
  const frames = [];
  let at = 0;
  for (let end; at + 9 <= bytes.length; at = end) {
    end = at + 9 + bytes.readUIntBE(at, 3);
    if (end > bytes.length) break;
    const [type, flags, payload] = [TYPES[bytes[at + 3]], bytes[at + 4], bytes.subarray(at + 9, end)];
    const error =
      type === 'RST' || type === 'GOAWAY' ? ERRORS[payload.readUInt32BE(type === 'RST' ? 0 : 4)] : undefined;
    frames.push({ type, flags, stream: bytes.readUInt32BE(at + 5), payload, error });
  }
  return { frames, rest: bytes.subarray(at) };
}
