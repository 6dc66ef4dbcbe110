/** In a worker. It settles once the message has gone, and also if the primary has. */
export function tellPrimary<Message extends { picoveb: string }>(message: Message): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, undefined, {}, resolve));
}
