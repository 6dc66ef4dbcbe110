// Code that is written for node:http, where it meets routing.

/** On what fromNode() gives. It reads the path itself, so its rest may hold %2F. */
export const FROM_NODE = Symbol('from node');

export function isFromNode(callback: unknown): boolean {
  return typeof callback === 'function' && FROM_NODE in callback;
}

/** No middleware or handler of ours has a third parameter. It only warns, since one that is never used does no harm. */
export function warnIfNodeStyle<T>(what: string, callback: T): T {
  if (typeof callback === 'function' && callback.length >= 3) {
    const remedy = "For Express or Connect code, give fromNode(it), from 'picoveb/node', to app.use() or to a route";
    process.emitWarning(`${what} takes (req, res, next), which it will not get. ${remedy}`, {
      code: 'PICOVEB_NODE_MIDDLEWARE',
    });
  }
  return callback;
}
