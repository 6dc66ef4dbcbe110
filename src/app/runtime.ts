import { type Limits, resolveLimits, resolveTimeouts, type Timeouts } from '../engine/settings.js';
import { compileTrust, type Trust, type TrustProxy } from '../http/forwarding.js';
import { defaultLogger, type Logger, logError } from '../http/logger.js';
import type { HttpRequest, RequestScope } from '../http/request.js';
import { Dispatcher } from '../routing/dispatcher.js';
import type { Registry } from '../routing/registry.js';
import type { Served } from '../server/server.js';
import { Background } from '../transport/background.js';

export interface RuntimeOptions {
  limits?: Partial<Limits>;
  timeouts?: Partial<Timeouts>;
  trustProxy?: TrustProxy;
  /** pino fits as it is. */
  logger?: Logger;
}

/** An app as the root of its controllers: its settings, and the compiled form of what it has been told. */
export class Runtime implements Served {
  readonly limits: Limits;
  readonly timeouts: Timeouts;
  readonly bodyLimit: number;
  readonly trust: Trust | undefined;
  readonly logger: Logger;
  readonly background: Background;
  readonly scope: RequestScope;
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
    this.bodyLimit = this.limits.body;
    this.trust = compileTrust(trustProxy);
    this.logger = logger;
    this.background = new Background(logger);
    this.scope = { route: undefined, bodyLimit: this.bodyLimit, trust: this.trust, logger };
  }

  /** Routes may be added while the app serves. The first request after a change pays for compiling it. */
  compiled(): Dispatcher {
    if (this.dispatcher === undefined || this.dispatcher.version !== this.registry.version) {
      this.dispatcher = new Dispatcher(this.registry, this);
    }
    return this.dispatcher;
  }

  handle(req: HttpRequest): void {
    this.compiled().handle(req);
  }

  opened(): () => Promise<void> {
    this.servers++;
    return async () => {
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
