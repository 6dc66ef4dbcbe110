/** The part of pino's interface that Picoveb calls. An exception is in the field `err`. */
export interface Logger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

// A client's text must not forge a line, or reach the terminal as a control sequence.
function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function describeError(error: unknown, depth = 0): string {
  if (!(error instanceof Error)) return describeValue(error);
  const cause = error.cause !== undefined && depth < 4 ? `\ncaused by ${describeError(error.cause, depth + 1)}` : '';
  // A connection that failed at each of a name's addresses gives one of these, with no message of its own.
  const members: unknown[] = error instanceof AggregateError && depth < 4 ? error.errors.slice(0, 4) : [];
  const listed = members.map((one) => `\nincluding ${describeError(one, depth + 1)}`).join('');
  return `${error.stack ?? error.message}${listed}${cause}`;
}

function describeValue(value: unknown): string {
  if (typeof value === 'string' && /^[^\s"]+$/.test(value)) return value;
  try {
    return JSON.stringify(value) ?? String(value);
  } catch {
    return Object.prototype.toString.call(value);
  }
}

function format(level: string, fields: object, message: string): string {
  const { err, ...rest } = fields as Record<string, unknown>;
  const pairs = Object.entries(rest).filter(([, value]) => value !== undefined);
  const text = message + pairs.map(([name, value]) => ` ${name}=${describeValue(value)}`).join('');
  const lines = 'err' in fields ? [text, ...describeError(err).split('\n')] : [text];
  return `${new Date().toISOString()} ${level} ${lines.map(printable).join('\n    ')}`;
}

export const defaultLogger: Logger = {
  info: (fields, message) => console.log(format('INFO ', fields, message)),
  warn: (fields, message) => console.error(format('WARN ', fields, message)),
  error: (fields, message) => console.error(format('ERROR', fields, message)),
};

/** Logging is the last resort for an error, so it must not throw one. */
export function logError(logger: Logger, fields: object, message: string): void {
  try {
    logger.error(fields, message);
  } catch (failure) {
    defaultLogger.error({ err: failure }, `The logger failed on: ${message}`);
  }
}
