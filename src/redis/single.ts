import { Endpoint, type Route } from './endpoint.js';
import { NotRun } from './errors.js';
import { Link } from './link.js';
import type { RedisSettings, Target } from './settings.js';

async function faultOf(link: Link): Promise<string | undefined> {
  if (link.role === 'sentinel') return 'it is a sentinel. Give it in sentinels, with master';
  if (link.role !== 'replica') return undefined;
  // A process that only listens may have been given a replica on purpose. One that is cut off would just be silent.
  const role = await link.send<string[]>('role', []).catch(() => undefined);
  return role?.[0] === 'slave' && role[3] !== 'connected' ? 'it is a replica that has lost its primary' : undefined;
}

/** The routes that were made from one set of options. */
const families = new WeakMap<RedisSettings, Set<Endpoint>>();

/** One address, which may come to lead to another server. */
export function singleRoute(settings: RedisSettings, target: Target): Route {
  const family = families.get(settings) ?? new Set();
  const endpoint: Endpoint = new Endpoint(async () => {
    const link = await Link.open(settings, target);
    const fault = await faultOf(link);
    if (fault) {
      link.destroy();
      throw new NotRun(link.name, fault);
    }
    // A subscriber cannot ask for its server's role, so it goes along with a connection that has had to move.
    if (endpoint.link && !endpoint.link.listening) {
      for (const other of family) if (other.link?.listening) other.link.retire();
    }
    return link;
  });
  families.set(settings, family.add(endpoint));
  return {
    send: (command, args) => endpoint.send(command, args),
    close() {
      family.delete(endpoint);
      endpoint.close();
    },
  };
}
