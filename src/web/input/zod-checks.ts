// The checks of a zod schema that give promises. zod drops some of those promises, and a failure that nobody hears ends
// the process: when it first tries a schema synchronously, and while it waits for an earlier check of the same value.

type Step = (payload: unknown, context?: { async?: boolean }) => unknown;

export interface ZodPart {
  _zod?: {
    check?: Step;
    run: Step;
    def: { type?: string; check?: string; fn?: unknown; shape?: object; getter?(): unknown };
  };
}

/** Whether a check gives a promise. superRefine() does not show its function. */
type Waiting = 'no' | 'perhaps' | 'yes';

/** A schema that makes a new one at each level has no end. */
const MOST_PARTS = 5000;

const known = new WeakMap<object, Waiting>();
const standIns = new WeakSet<Step>();

function isAsyncFunction(value: unknown): boolean {
  return typeof value === 'function' && Reflect.get(value, Symbol.toStringTag) === 'AsyncFunction';
}

/** The same promise goes on to zod, so a failure that it does wait for still reaches the request. */
function heard(step: Step): Step {
  if (standIns.has(step)) return step;
  const standIn: Step = (payload, context) => {
    const result = step(payload, context);
    if (!(result instanceof Promise)) return result;
    result.catch(() => {});
    // zod would throw too, but only once it had made more promises from this one.
    if (context?.async === false) throw new TypeError('This transform is async. Use parseAsync()');
    return result;
  };
  standIns.add(standIn);
  return standIn;
}

function survey(schema: ZodPart): Waiting {
  let waiting: Waiting = 'no';
  const parts = new Set([schema]);
  for (const { _zod: inner } of parts) {
    if (inner === undefined || parts.size > MOST_PARTS) break;
    const { def } = inner;
    const members = [def.getter?.(), ...Object.values(def), ...Object.values(def.shape ?? {})].flat();
    if (members.some(isAsyncFunction)) waiting = 'yes';
    else if (def.check === 'custom' && def.fn === undefined && waiting === 'no') waiting = 'perhaps';
    if (def.check === 'custom' && inner.check) Reflect.set(inner, 'check', heard(inner.check));
    if (def.type === 'transform') Reflect.set(inner, 'run', heard(inner.run));
    for (const member of members) if ((member as ZodPart | undefined)?._zod) parts.add(member as ZodPart);
  }
  return waiting;
}

/** From the first call on, no failure of the schema's checks goes unheard. */
export function waitingOf(schema: ZodPart): Waiting {
  let waiting = known.get(schema);
  if (waiting === undefined) {
    waiting = survey(schema);
    known.set(schema, waiting);
  }
  return waiting;
}

/** It has been seen to give a promise. */
export function noteWaiting(schema: ZodPart): void {
  known.set(schema, 'yes');
}
