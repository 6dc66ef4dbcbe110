// Which headers cross the proxy, in each direction.
import type { IncomingHttpHeaders } from 'node:http';
import { field } from '../../http/field.js';
import { headerValue, splitList } from '../../http/header-values.js';
import type { Outgoing } from '../../http/outgoing.js';
import { HOP_BY_HOP } from '../../http/web-response.js';
import type { Request } from '../../transport/exchange.js';

export interface HeaderRules {
  preserveHost: boolean | undefined;
  headers: Record<string, string | undefined> | undefined;
  credentials: string | undefined;
}

/** Names and values in turn, as undici takes them. It leaves out a value that is undefined. */
export type HeaderList = (string | undefined)[];

// The forwarding headers are written anew from what trustProxy accepted, so a client cannot forge them.
const REPLACED = /^(host|expect|forwarded|x-real-ip|x-forwarded-.*)$/;

/** The further hop-by-hop headers that Connection names. Its usual value names none, and then needs no set. */
function namedBy(connection: string | string[] | undefined): Set<string> | undefined {
  if (connection === undefined || connection === 'keep-alive') return undefined;
  return new Set(splitList(`${connection}`.toLowerCase()));
}

function placeOf(list: HeaderList, name: string): number {
  let at = 0;
  while (at < list.length && list[at] !== name) at += 2;
  return at;
}

export function valueIn(list: HeaderList, name: string): string | undefined {
  const at = placeOf(list, name);
  return at < list.length ? list[at + 1] : undefined;
}

function set(list: HeaderList, name: string, value: string | undefined): void {
  const at = placeOf(list, name);
  list[at] = name;
  list[at + 1] = value;
}

/** undici refuses text beyond Latin-1, which the application may have set. It goes as it would in a response. */
function asBytes(name: string, value: string | undefined): string | undefined {
  return typeof value === 'string' && /[\u0100-\uffff]/.test(value) ? headerValue(name, value) : value;
}

function forwardedFor({ ip, exchange }: Request): string | undefined {
  const peer = exchange.transport.address;
  return ip && peer && ip !== peer ? `${ip}, ${peer}` : ip || peer || undefined;
}

export function upstreamHeaders(req: Request, rules: HeaderRules, dropped: string[]): HeaderList {
  const { host } = req;
  const sent = req.listHeaders();
  const named = namedBy(valueIn(sent, 'connection'));
  const list: HeaderList = [];
  for (let at = 0; at < sent.length; at += 2) {
    const name = sent[at] as string;
    if (HOP_BY_HOP.test(name) || REPLACED.test(name) || named?.has(name) || dropped.includes(name)) continue;
    list.push(name, asBytes(name, sent[at + 1]));
  }
  list.push('x-forwarded-for', forwardedFor(req), 'x-forwarded-proto', req.protocol);
  if (host) list.push('x-forwarded-host', host);
  if (host && rules.preserveHost) list.push('host', host);
  if (rules.credentials) set(list, 'authorization', rules.credentials);
  // Read each time, since an application may renew a token in its object.
  const { headers } = rules;
  if (headers) for (const name of Object.keys(headers)) set(list, name.toLowerCase(), asBytes(name, headers[name]));
  return list;
}

export function offerHeaders(res: Outgoing, headers: IncomingHttpHeaders): void {
  const named = namedBy(headers.connection);
  for (const name of Object.keys(headers)) {
    if (HOP_BY_HOP.test(name) || named?.has(name)) continue;
    const values = headers[name] as string | string[];
    if (typeof values === 'string') res.offer(field(name, values, true));
    else for (const value of values) res.offer(field(name, value, true));
  }
}
