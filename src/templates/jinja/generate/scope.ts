// What a name means at one place of a template. Every variable of a template is one of the generated function.
export interface Binding {
  /**
   * An `item` is a loop's own name, and an `implied` one is template-d's `index` and its like. `special` are `loop`,
   * `caller` and theirs. `block` are `super` and `self`, which an included file does not see.
   */
  kind: 'variable' | 'macro' | 'item' | 'implied' | 'special' | 'block';
  /** Asked only where the name is used, so what it needs can be made then. */
  code(): string;
}

export class Scope {
  /** A key may be a whole path, such as "loop.index". */
  private readonly bindings = new Map<string, Binding>();

  /** Without `seesData`, a name that is not bound is one of the views' globals. */
  constructor(
    readonly seesData: boolean,
    private readonly parent?: Scope,
  ) {}

  inner(): Scope {
    return new Scope(this.seesData, this);
  }

  bind(name: string, kind: Binding['kind'], code: string | (() => string)): void {
    this.bindings.set(name, { kind, code: typeof code === 'string' ? () => code : code });
  }

  find(name: string): Binding | undefined {
    const own = this.bindings.get(name);
    if (own && own.kind !== 'implied') return own;
    // A template that sets its own `index` does not mean the loop's.
    const outer = this.parent?.find(name);
    return outer?.kind === 'variable' ? outer : (own ?? outer);
  }

  /** What is bound to a whole path, unless a nearer variable has its first name. */
  findPath(root: string, path: string): Binding | undefined {
    return this.bindings.get(path) ?? (this.bindings.has(root) ? undefined : this.parent?.findPath(root, path));
  }

  /** The names that another file sees from here. */
  get names(): string[] {
    const own = [...this.bindings].filter(([name, { kind }]) => kind !== 'block' && !name.includes('.'));
    return [...new Set([...(this.parent?.names ?? []), ...own.map(([name]) => name)])].sort();
  }
}

/** Gives what `make` gave the first time. */
export function once(make: () => string): () => string {
  let made: string | undefined;
  return () => {
    made ??= make();
    return made;
  };
}
