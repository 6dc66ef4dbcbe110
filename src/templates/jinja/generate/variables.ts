import type { Position } from '../../source.js';
import { type Node, namesOf, sameScope, type Target } from '../syntax/tree.js';
import { type Frame, translator } from './frame.js';
import type { Binding } from './scope.js';

/** The names that these statements set. */
export function assignedIn(nodes: Node[]): Map<string, Binding['kind']> {
  const names = new Map<string, Binding['kind']>();
  for (const node of sameScope(nodes)) {
    if (node.kind === 'set' && node.field === undefined)
      for (const name of namesOf(node.target)) names.set(name, 'variable');
    if (node.kind === 'macro') names.set(node.macro.name, 'macro');
    if (node.kind === 'import') for (const [, name] of node.names) names.set(name, 'macro');
  }
  return names;
}

/** Opens a scope for these statements. Until one of them sets a name, it has the value that it had outside. */
export function enter(nodes: Node[], frame: Frame, at: Position): Frame {
  const scope = frame.scope.inner();
  for (const [name, kind] of assignedIn(nodes)) {
    const variable = frame.files.fresh();
    frame.out.code(`let ${variable} = ${translator(frame).variable(name)};`, at);
    scope.bind(name, kind, variable);
  }
  return { ...frame, scope };
}

export function section(nodes: Node[], frame: Frame, at: Position): void {
  frame.generate(nodes, enter(nodes, frame, at));
}

function patternOf(target: Target, variableOf: (name: string) => string): string {
  return typeof target === 'string'
    ? variableOf(target)
    : `[${target.map((one) => patternOf(one, variableOf)).join(', ')}]`;
}

function unpacked(target: Target, value: string): string {
  return typeof target === 'string' ? value : `$$.unpack(${value}, ${JSON.stringify(target)})`;
}

/** Sets names that enter() has declared. */
export function assign(target: Target, value: string, frame: Frame, at: Position): void {
  const pattern = patternOf(target, (name) => translator(frame).variable(name));
  frame.out.code(`${pattern} = ${unpacked(target, value)};`, at);
}

/** Declares new names in the frame's scope. */
export function bindTarget(target: Target, value: string, kind: Binding['kind'], frame: Frame, at: Position): void {
  const pattern = patternOf(target, (name) => {
    const variable = frame.files.fresh();
    frame.scope.bind(name, kind, variable);
    return variable;
  });
  frame.out.code(`const ${pattern} = ${unpacked(target, value)};`, at);
}
