import { addon, checkHttp2 } from './addon.js';
import { warnOnce } from './warn-once.js';

export type EngineName = 'native' | 'node';

export interface EngineChoice {
  /** In place of the variable PICOVEB_ENGINE. With neither, the native engine runs where it can. */
  engine?: EngineName;
}

function engineNamed(subject: string, given: unknown): EngineName {
  const name = typeof given === 'string' ? given.trim().toLowerCase() : given;
  if (name === 'native' || name === 'node') return name;
  throw new TypeError(`${subject} must be native or node, not "${String(given)}"`);
}

/** Throws why the native engine cannot run. */
function checkNative(http2: boolean): void {
  const { binding } = addon();
  if (http2) checkHttp2(binding);
}

/** An engine that is asked for by name is never replaced. */
export function chooseEngine({ engine, http2 }: EngineChoice & { http2?: boolean }): EngineName {
  const variable = process.env.PICOVEB_ENGINE?.trim();
  const given = engine ?? undefined;
  const named =
    given !== undefined
      ? engineNamed('The engine of listen()', given)
      : variable && engineNamed('PICOVEB_ENGINE', variable);
  if (named === 'node') return named;
  try {
    checkNative(http2 === true);
    return 'native';
  } catch (error) {
    if (named) throw error;
    const cost =
      'Serving with the portable engine, on node:http: the same behaviour, for several times the CPU a request.';
    const remedy = 'PICOVEB_ENGINE=node chooses it without this warning.';
    warnOnce('PICOVEB_PORTABLE_ENGINE', `${(error as Error).message}\n${cost} ${remedy}`);
    return 'node';
  }
}
