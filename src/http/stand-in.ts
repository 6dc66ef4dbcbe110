// What the objects that pass for a Request, a Response or Headers have in common.

type Method = (...args: unknown[]) => unknown;

/**
 * Puts `prototype` below that of a real class, and gives it each member of that class which it lacks, also those that
 * a later Node adds. They act on what `realOf` gives. `reads` says that the member is only a getter.
 */
export function standIn<T extends object>(
  prototype: T,
  real: object,
  realOf: (self: T, reads: boolean) => object,
): void {
  for (const name of Object.getOwnPropertyNames(real)) {
    const descriptor = Object.getOwnPropertyDescriptor(real, name) as PropertyDescriptor;
    const { get, value, enumerable } = descriptor;
    if (Object.hasOwn(prototype, name)) {
      Object.defineProperty(prototype, name, { enumerable });
    } else if (get) {
      descriptor.get = function (this: T) {
        return get.call(realOf(this, true));
      };
      Object.defineProperty(prototype, name, descriptor);
    } else if (typeof value === 'function') {
      descriptor.value = function (this: T, ...args: unknown[]) {
        return (value as Method).apply(realOf(this, false), args);
      };
      Object.defineProperties(descriptor.value, { name: { value: name }, length: { value: value.length } });
      Object.defineProperty(prototype, name, descriptor);
    }
  }
  Object.setPrototypeOf(prototype, real);
}

/** Up to Node 22 an object keeps its state under symbols, where fetch() and the constructors look for it. */
export function forwardSymbols<T extends object>(prototype: T, sample: object, realOf: (self: T) => object): void {
  for (const symbol of Object.getOwnPropertySymbols(sample)) {
    Object.defineProperty(prototype, symbol, {
      configurable: true,
      get(this: T) {
        const real = realOf(this);
        return real === this ? undefined : Reflect.get(real, symbol);
      },
      set(this: T, value: unknown) {
        Object.defineProperty(this, symbol, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
}

/** Headers that were handed out before their owner was made stay the ones that count. */
export function copyHeaders(from: Headers, to: Headers): void {
  if (from === to) return;
  const wanted = [...from];
  if (JSON.stringify(wanted) === JSON.stringify([...to])) return;
  for (const name of [...to.keys()]) to.delete(name);
  for (const [name, value] of wanted) to.append(name, value);
}
