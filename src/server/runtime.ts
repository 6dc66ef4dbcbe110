import { type Limits, resolveLimits, resolveTimeouts, type Timeouts } from '../engine/settings.js';
import { compileTrust, type TrustProxy } from '../http/forwarding.js';
import { defaultLogger, type Logger, logError } from '../http/logger.js';
import { Dispatcher } from '../routing/dispatcher.js';
import type { Registry } from '../routing/registry.js';
import type { Mountable } from '../routing/types.js';
import { Background } from '../transport/background.js';
import type { Application, Request } from '../transport/exchange.js';
import { fetchFrom, memorySite } from '../transport/memory/fetch.js';
import type { MemorySite } from '../transport/memory/transport.js';
import type { Scope } from '../transport/scope.js';

export interface RuntimeOptions {
  limits?: Partial<Limits>;
  timeouts?: Partial<Timeouts>;
  trustProxy?: TrustProxy;
  /** pino fits as it is. */
  logger?: Logger;
}

interface Listening {
  stats(): { connections: number; unsentBytes: number; bufferedBytes: number };
}

export const RUNTIME = Symbol('runtime');

export function runtimeOf(app: Mountable<never>): Runtime {
  return (app as unknown as { [RUNTIME]: Runtime })[RUNTIME];
}

/** An app as the root of its controllers: its settings, and the compiled form of what it has been told. */
export class Runtime implements Application {
  readonly limits: Limits;
  readonly timeouts: Timeouts;
  readonly logger: Logger;
  readonly scope: Scope;
  /** Its servers in this process, until they have closed. */
  readonly listening = new Set<Listening>();
  private readonly memory: MemorySite;
  private dispatcher: Dispatcher | undefined;
  private servers = 0;

  constructor(
    private readonly registry: Registry,
    { limits, timeouts, trustProxy, logger = defaultLogger }: RuntimeOptions,
  ) {
    if (![logger?.info, logger?.warn, logger?.error].every((method) => typeof method === 'function')) {
      throw new TypeError('logger must have the methods info, warn and error, as pino has');
    }
    this.limits = resolveLimits(limits);
    this.timeouts = resolveTimeouts(timeouts);
    this.logger = logger;
    const [trust, background] = [compileTrust(trustProxy), new Background(logger)];
    this.scope = { route: undefined, bodyLimit: this.limits.body, trust, logger, background, views: undefined };
    this.memory = memorySite(this.limits, this.timeouts);
  }

  /** Routes may be added while the app serves. The first request after a change pays for compiling it. */
  compiled(): Dispatcher {
    if (this.dispatcher === undefined || this.dispatcher.version !== this.registry.version) {
      this.dispatcher = new Dispatcher(this.registry, this.scope);
    }
    return this.dispatcher;
  }

  handle(req: Request): void {
    this.compiled().handle(req);
  }

  fetch(request: globalThis.Request): Promise<Response> {
    return fetchFrom(this, this.memory, request);
  }

  /** Gives what its server calls once it has closed. After the last, that runs the app's onClose callbacks. */
  opened(server?: Listening): () => Promise<void> {
    this.servers++;
    if (server) this.listening.add(server);
    return async () => {
      if (server) this.listening.delete(server);
      if (--this.servers > 0) return;
      for (const close of this.registry.allClosers()) {
        try {
          await close();
        } catch (err) {
          logError(this.logger, { err }, 'An onClose callback failed');
        }
      }
    };
  }
}
