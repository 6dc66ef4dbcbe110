import type { ViewRenderer } from '../http/html.js';
import type { HttpRequest } from '../http/request.js';
import { coveredEnd, type Pattern } from './pattern.js';
import { type Callback, joinHosts, type Registry } from './registry.js';

export interface Call {
  readonly callback: Callback;
  readonly self: unknown;
}

/** An app at its place in the tree of controllers. */
export class Place {
  readonly children: Place[];
  readonly views: ViewRenderer | undefined;
  readonly onError: Call | undefined;
  readonly onNotFound: Call | undefined;

  constructor(
    readonly registry: Registry,
    readonly prefix: Pattern = [],
    readonly host: string | undefined = undefined,
    readonly parent: Place | undefined = undefined,
  ) {
    const own = (callback: Callback | undefined): Call | undefined => callback && { callback, self: registry.app };
    this.views = registry.views ?? parent?.views;
    this.onError = own(registry.onError) ?? parent?.onError;
    this.onNotFound = own(registry.onNotFound) ?? parent?.onNotFound;
    this.children = registry.mounts.map(
      (mount) => new Place(mount.child, [...prefix, ...mount.path], joinHosts(host, mount.host), this),
    );
  }

  parentsFirst(): Place[] {
    return [this, ...this.children.flatMap((child) => child.parentsFirst())];
  }

  childrenFirst(): Place[] {
    return [...this.children.flatMap((child) => child.childrenFirst()), this];
  }

  get root(): Place {
    return this.parent?.root ?? this;
  }

  isWithin(other: Place): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  covers(req: HttpRequest): boolean {
    return (this.host === undefined || this.host === req.hostname) && coveredEnd(this.prefix, req.path) >= 0;
  }

  // A controller's middleware covers all under its prefix, but for what an app beside it or above it answers from a
  // prefix that is no shorter. So two controllers at one prefix, or at the root, keep their guards to themselves.
  guards(answering: Place): boolean {
    return answering.isWithin(this) || answering.prefix.length < this.prefix.length;
  }
}
