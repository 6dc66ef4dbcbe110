// What a release exported, read from its source, against today's build and its declarations.
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { RELEASES } from './releases.js';
import { ROOT, readPackage, sourceOf } from './stage.js';

/** Types whose values a program writes itself, so that a new required member breaks it. */
const GIVEN_BY_PROGRAMS = /(Options|Store|Handlers|Hooks|Message|Logger|Limits|Timeouts|Renderer|Dialect)$/;

const typeOf = (member) => member.slice(0, member.lastIndexOf('.'));
const isHidden = (declaration) =>
  ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Private ||
  ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === 'internal');

/** The public names, as "entry Name", "entry Name.member" and "entry Name::static". */
function surface(folder, fileOf) {
  const entries = Object.entries(readPackage(folder).exports).filter(([, { types }]) => types);
  const files = entries.map(([, { types }]) => join(folder, fileOf(types)));
  const options = {
    module: ts.ModuleKind.NodeNext,
    strict: true,
    types: ['node'],
    typeRoots: [`${ROOT}node_modules/@types`],
  };
  const program = ts.createProgram(files, options);
  const checker = program.getTypeChecker();
  const membersOf = (type) =>
    checker.getPropertiesOfType(type).filter(({ name, declarations = [] }) => {
      return !/^(#|__@|prototype$)/.test(name) && !declarations.some(isHidden);
    });
  const found = { names: new Set(), required: new Set(), values: [] };
  for (const [index, [entry]] of entries.entries()) {
    for (const exported of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(files[index])),
    )) {
      const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const name = `${entry} ${exported.name}`;
      found.names.add(name);
      if (symbol.flags & ts.SymbolFlags.Value && !exported.declarations.some(ts.isTypeOnlyExportDeclaration)) {
        found.values.push([entry, exported.name]);
        for (const member of membersOf(checker.getTypeOfSymbol(symbol))) found.names.add(`${name}::${member.name}`);
      }
      if (!(symbol.flags & ts.SymbolFlags.Type)) continue;
      found.names.add(`${name} (type)`);
      for (const member of membersOf(checker.getDeclaredTypeOfSymbol(symbol))) {
        found.names.add(`${name}.${member.name}`);
        if (!(member.flags & ts.SymbolFlags.Optional)) found.required.add(`${name}.${member.name}`);
      }
    }
  }
  return found;
}

const current = readPackage(ROOT);
const today = surface(ROOT, (types) => types);

describe.for(RELEASES)('the exports of $commit', ({ commit }) => {
  const folder = sourceOf(commit);
  const released = surface(folder, (types) => types.replace('dist', 'src').replace('.d.ts', '.ts'));

  test.for(['exports', 'bin'])('package.json has its %s', (field) => {
    expect(Object.keys(current[field])).toEqual(expect.arrayContaining(Object.keys(readPackage(folder)[field])));
  });

  test('every name, type and member is declared', () => {
    expect([...released.names]).toEqual(expect.arrayContaining(['. App.get', './middleware SessionStore.update']));
    expect([...released.names].filter((name) => !today.names.has(name))).toEqual([]);
  });

  test('every value loads', async () => {
    const missing = [];
    for (const [entry, name] of released.values) {
      if ((await import(join(ROOT, current.exports[entry].default)))[name] === undefined) missing.push([entry, name]);
    }
    expect([released.values.length > 100, missing]).toEqual([true, []]);
  });

  test('what a program could count on reading has not become optional', () => {
    const read = [...released.required].filter((member) => !GIVEN_BY_PROGRAMS.test(typeOf(member)));
    expect(read.filter((member) => !today.required.has(member))).toEqual([]);
  });

  test('no option or store demands a member that it did not', () => {
    const demanded = [...today.required].filter((member) => {
      const type = typeOf(member);
      return GIVEN_BY_PROGRAMS.test(type) && released.names.has(type) && !released.required.has(member);
    });
    expect(demanded).toEqual([]);
  });
});
