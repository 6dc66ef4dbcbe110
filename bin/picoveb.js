#!/usr/bin/env node
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

// An App works only with the copy of Picoveb that it imports, so a global command hands over to the project's.
function projectCopy() {
  try {
    return pathToFileURL(createRequire(resolve('package.json')).resolve('picoveb/package.json'));
  } catch {
    return undefined;
  }
}

const args = process.argv.slice(2);
const home =
  (['dev', 'start', 'routes', 'openapi'].includes(args[0]) && projectCopy()) || new URL('..', import.meta.url);
const { main } = await import(new URL('dist/cli/main.js', home));
await main(args);
