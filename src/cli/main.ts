import { type Command, columns, helpOf, parse, UsageError } from './arguments.js';
import { describeFailure, failureOf } from './failure.js';

const ENTRY =
  'ENTRY is a TypeScript or JavaScript file whose default export is the App, or a folder that holds one.\n' +
  'By default it is the first app, server, index or main file in ./src or here.';

const listening = (host: string): Command['flags'] => ({
  port: ['N', 'Default: the variable PORT, or 8080. 0 picks a free one'],
  host: ['ADDRESS', `Default: ${host}`],
  cert: ['FILE', 'Serve HTTPS with this PEM certificate chain'],
  key: ['FILE', 'The private key of --cert'],
  http2: ['', 'Speak HTTP/2 beside HTTP/1.1. Browsers use it only with --cert'],
});

const loading = (fallback = ''): Command['flags'] => ({
  'env-file': ['FILE...', `Set the variables in this file, but for those that are set${fallback}`],
});

const DEBUGGING: Command['flags'] = {
  inspect: ['[=[HOST:]PORT]', 'Let a debugger attach to the app. Default: 127.0.0.1:9229'],
  'inspect-brk': ['[=[HOST:]PORT]', 'The same, and wait for it before the app loads'],
};

const COMMANDS: Record<string, Command> = {
  new: {
    operand: 'DIR',
    summary: 'Make a typed project with a route, a view, a public folder and a test',
    details: 'DIR must be new or empty. The project gets this copy of Picoveb, in its vendor folder.',
    load: () => import('./new.js'),
  },
  dev: {
    operand: '[ENTRY]',
    summary: 'Run an app, restart it on change, and reload the browser',
    details: `${ENTRY}\nError pages show your source code, so do not let strangers reach this server.`,
    flags: {
      ...listening('127.0.0.1'),
      ...loading('. Default: .env'),
      ...DEBUGGING,
      watch: ['PATH...', 'Restart for this file or folder too, which the app does not import'],
    },
    load: () => import('./dev/index.js'),
  },
  start: {
    operand: '[ENTRY]',
    summary: 'Run an app in production',
    details: `${ENTRY}\nSIGTERM and SIGINT finish the running requests first. With --workers, SIGHUP replaces them one by one.`,
    flags: {
      ...listening('all interfaces'),
      ...loading(),
      ...DEBUGGING,
      workers: ['N', 'Serve from N processes. "auto" is one for each core'],
    },
    load: () => import('./start.js'),
  },
  routes: {
    operand: '[ENTRY]',
    summary: "List an app's methods, paths and handlers",
    details: ENTRY,
    flags: loading(),
    load: () => import('./routes.js'),
  },
  openapi: {
    operand: '[ENTRY]',
    summary: "Print an app's OpenAPI document, for generators of typed clients",
    details: ENTRY,
    flags: { out: ['FILE', 'Write it to this file'], ...loading() },
    load: () => import('./openapi.js'),
  },
  serve: {
    operand: 'DIR',
    summary: "Serve a folder's files",
    flags: listening('127.0.0.1'),
    load: () => import('./serve.js'),
  },
  render: {
    operand: 'FILE',
    summary: 'Print a rendered template',
    details: 'The extension picks the dialect: .dt, .html (vweb), .jinja, .j2, .spice or .hat.',
    flags: {
      data: ['FILE', 'A JSON object with the data. "-" reads standard input'],
      dialect: ['NAME', 'diet, vweb, jinja, spice or hatter'],
      root: ['DIR', "Where includes are confined. Default: the template's folder"],
      'no-escape': ['', 'For output that is not HTML'],
    },
    load: () => import('./render.js'),
  },
  repl: {
    summary: 'Evaluate Hatter line by line',
    details: 'A line that opens a block goes on until an empty line. Ctrl-D leaves.',
    flags: { data: ['FILE', 'A JSON object whose fields become variables'] },
    load: () => import('./repl.js'),
  },
};

function overview(): string {
  const rows = Object.entries(COMMANDS).map(([name, { operand = '', summary }]) => [`${name} ${operand}`, summary]);
  const more = 'Run "picoveb <command> --help" for its options, and "picoveb --version" for the version.';
  return `Usage: picoveb <command> [options]\n\nCommands:\n${columns(rows, '  ')}\n\n${more}`;
}

async function dispatch([name, ...args]: string[]): Promise<void> {
  if (name === '--version' || name === '-v') return console.log((await import('./package.js')).manifest().version);
  if (name === 'help' && args.length > 0) return dispatch([args[0], '--help']);
  if (name === undefined || ['help', '--help', '-h'].includes(name)) return console.log(overview());
  if (!Object.hasOwn(COMMANDS, name)) throw new UsageError(`There is no command "${name}"`);
  const command = COMMANDS[name];
  if (args.includes('--help') || args.includes('-h')) return console.log(helpOf(name, command));
  const [operand, flags] = parse(args, command);
  await (await command.load()).run(operand, flags);
}

export async function main(args: string[]): Promise<void> {
  // A reader such as head has had enough.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    await dispatch(args);
  } catch (error) {
    const usage = error instanceof UsageError;
    const help = `picoveb ${Object.hasOwn(COMMANDS, args[0]) ? `${args[0]} ` : ''}--help`;
    const text = usage ? `${error.message}. See "${help}".` : describeFailure(failureOf(error));
    // The app may have left timers or sockets.
    process.stderr.write(`picoveb: ${text}\n`, () => process.exit(usage ? 2 : 1));
  }
}
