const given = new Set<string>();

/** One warning in this process for each code and `subject`, which must be the program's text and never a client's. */
export function warnOnce(code: string, message: string, subject = ''): void {
  const key = `${code} ${subject}`;
  if (given.has(key)) return;
  given.add(key);
  process.emitWarning(message, { code });
}
