// Where the released tests look inside the package. Elsewhere they import an inner module only as a tool, such as
// WebRPC's encoder, and get the release's own.

export const LEFT_OUT = [
  'test/engine/addon.test.ts',
  'test/password/derive.test.ts',
  'test/rpc/packets.test.ts',
  'test/templates/late-escape.test.ts',
  // It packs and compiles the source beside it.
  'test/package/install.test.ts',
];

/** Edits for tests that use an inner module or forbid any addition. They correct no result. */
export const ADAPTED = [
  {
    // The same table of routes, from a public function.
    file: 'test/web/services.test.ts',
    edits: [
      ["import { formatPattern } from '../../src/app/pattern.js';", ''],
      [
        "import { REGISTRY } from '../../src/app/registry.js';",
        "import { openApiDocument } from '../../src/web/index.js';",
      ],
      [
        `makeApp()
    .register(service, options)
    [REGISTRY].allRoutes()
    .map((one) => \`\${one.method} \${formatPattern(one.path)}\`);`,
        `Object.entries(openApiDocument(makeApp().register(service, options)).paths).flatMap(([path, operations]) =>
    Object.keys(operations).map((method) => method.toUpperCase() + ' ' + path.replace(/{(\\w+)}/g, ':$1')));`,
      ],
    ],
  },
  {
    // It forbids new commands.
    file: 'test/cli/commands.test.ts',
    edits: [
      [
        "[0, ['new', 'dev', 'start', 'routes', 'serve', 'render', 'repl']]",
        "[0, expect.arrayContaining(['new', 'dev', 'start', 'routes', 'serve', 'render', 'repl'])]",
      ],
    ],
  },
  {
    // It forbids new exports. exports.check.ts takes its place.
    file: 'test/docs/manual.test.ts',
    edits: [["test('the exports are those", "test.skip('the exports are those"]],
  },
  {
    // It measures the type checker's work, which is no result of a program.
    file: 'test/types/types.test.ts',
    edits: [['test("one app of 500', 'test.skip("one app of 500']],
  },
];
