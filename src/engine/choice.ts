import { addon, checkHttp2 } from './addon.js';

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
  // Their Node-API has no libuv to watch a descriptor, and asking for it ends the process.
  const other = process.versions.bun ? 'Bun' : process.versions.deno && 'Deno';
  if (other) throw new Error(`Picoveb's native addon needs Node, and this is ${other}.`);
  const { binding } = addon();
  if (http2) checkHttp2(binding);
}

let warned = false;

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
    if (!warned)
      process.emitWarning(`${(error as Error).message}\n${cost} ${remedy}`, { code: 'PICOVEB_PORTABLE_ENGINE' });
    warned = true;
    return 'node';
  }
}
