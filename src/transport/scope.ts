import type { Trust } from '../http/forwarding.js';
import type { ViewRenderer } from '../http/html.js';
import type { Logger } from '../http/logger.js';
import type { Background } from './background.js';

/** The root app's settings. */
export interface Settings {
  readonly bodyLimit: number;
  readonly trust: Trust | undefined;
  readonly logger: Logger;
  readonly background: Background;
}

/** What the app has settled about a request by the time that it runs. */
export interface Scope extends Settings {
  readonly route: string | undefined;
  readonly views: ViewRenderer | undefined;
}
