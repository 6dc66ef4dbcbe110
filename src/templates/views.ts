import { mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { checkNames } from '../engine/settings.js';
import {
  type CompileSettings,
  compile,
  compileStreaming,
  type StreamingTemplate,
  type Template,
} from './compiler/compile.js';
import type { Dialect } from './dialect.js';
import { type DietOptions, diet } from './diet/index.js';
import { hatter } from './hatter/index.js';
import { type JinjaOptions, jinja } from './jinja/index.js';
import { Loader, nameAsPosition } from './loader.js';
import { compiling, fail, Source } from './source.js';
import { spice } from './spice/index.js';
import { closeSources, holdFailures } from './stream/intake.js';
import { vweb } from './vweb/index.js';

export type DialectName = 'diet' | 'vweb' | 'jinja' | 'spice' | 'hatter' | (string & {});

export interface ViewsOptions {
  /** The folder of the templates: ./views by default. */
  root?: string | URL;
  /** Looks before each render whether a template's files have changed. `picoveb dev` switches it on. */
  watch?: boolean;
  /** Values and functions that every template has, unless its data has the same name. */
  globals?: Record<string, unknown>;
  /** false is for output that is not HTML. */
  escape?: boolean;
  /** For strings, and for files whose extension names none. */
  dialect?: DialectName;
  /** Dialects by extension, such as `{ '.html': 'jinja' }`. They outrank the dialects' own extensions. */
  extensions?: Record<string, DialectName>;
  /** Dialects of your own. They outrank the built-in ones. */
  dialects?: Dialect[];
  diet?: DietOptions;
  jinja?: JinjaOptions;
}

export interface RenderOptions {
  dialect?: DialectName;
}

interface Compiled {
  template: Template;
  /** Compiled at its first use. */
  streaming: StreamingTemplate;
  loader: Loader;
}

interface Entry {
  dialect: Dialect;
  variants: Map<string | undefined, Compiled>;
}

type FileEntry = Entry & {
  file: string;
  /** Only its extension makes it vweb, while the default is jinja. */
  mayBeJinja: boolean;
};

/** Names and strings may come from a request, so the caches start again past these sizes. */
const FILE_LIMIT = 10_000;
const STRING_LIMIT = 500;
const VARIANT_LIMIT = 100;

function remember<K, V>(cache: Map<K, V>, limit: number, key: K, value: V): V {
  if (cache.size >= limit) cache.clear();
  cache.set(key, value);
  return value;
}

const JINJA_STATEMENT =
  /\{%[-+]?\s*(?:extends|include|import|from|block|macro|call|filter|set|with|autoescape|raw|if|for)\b[^%]*%\}/;

/** vweb would send such a file as it is, with all that its conditions guard. */
function checkNotJinja(source: Source): void {
  const at = source.text.search(JINJA_STATEMENT);
  const advice = `Give Views the option extensions: { '.html': 'jinja' }, or 'vweb' if this is text`;
  if (at >= 0) source.fail(at, `This is a Jinja statement, but ".html" means vweb. ${advice}`);
}

/** Compiles templates once, and keeps them. Templates are trusted code; their data is not. */
export class Views {
  readonly #root: string;
  readonly #watch: boolean;
  readonly #default: string | undefined;
  readonly #dialects: Dialect[];
  readonly #extensions = new Map<string, Dialect>();
  readonly #settings: CompileSettings;
  readonly #files = new Map<string, FileEntry>();
  readonly #strings = new Map<string, Entry>();

  constructor(options: ViewsOptions = {}) {
    checkNames('new Views()', options, [
      'root',
      'watch',
      'globals',
      'escape',
      'dialect',
      'extensions',
      'dialects',
      'diet',
      'jinja',
    ]);
    const { root = 'views', watch = process.env.PICOVEB_DEV === '1' } = options;
    this.#root = typeof root === 'string' ? resolve(root) : fileURLToPath(root);
    this.#watch = watch;
    this.#default = options.dialect;
    this.#dialects = [...(options.dialects ?? []), diet(options.diet), vweb, jinja(options.jinja), spice, hatter];
    for (const [extension, name] of Object.entries(options.extensions ?? {})) {
      if (!/^\.?[^./]+$/.test(extension))
        throw new TypeError(`"${extension}" is no extension. Write one such as ".html"`);
      this.#extensions.set(extension.toLowerCase().replace(/^\.?/, '.'), this.#named(name));
    }
    this.#settings = { escape: options.escape ?? true, globals: new Map(Object.entries(options.globals ?? {})) };
  }

  /** Adds to `globals`. */
  defineValue(name: string, value: unknown): this {
    this.#settings.globals.set(name, value);
    return this;
  }

  /** `view` is a path under the root. Its extension picks the dialect, and may be left out. */
  render(view: string, data?: object, options?: RenderOptions): string {
    return this.#fileTemplate(view, data, options?.dialect).template(data);
  }

  /**
   * The page in chunks, for ctx.stream(). It waits for the promises and async iterables in the data as it gets to
   * them, and what it has written by then leaves first.
   */
  renderStream(view: string, data?: object, options?: RenderOptions): AsyncIterableIterator<string> {
    holdFailures(data);
    try {
      return this.#fileTemplate(view, data, options?.dialect).streaming(data);
    } catch (error) {
      closeSources(data);
      throw error;
    }
  }

  renderString(text: string, data?: object, options: RenderOptions = {}): string {
    const dialect = this.#named(options.dialect ?? this.#default);
    const key = `${dialect.name}:${text}`;
    const entry =
      this.#strings.get(key) ?? remember(this.#strings, STRING_LIMIT, key, { dialect, variants: new Map() });
    return this.#templateOf(entry, data, (loader) =>
      this.#compile(new Source('<string>', text), dialect, loader),
    ).template(data);
  }

  /** Makes the file's folder if need be. A render that fails leaves the file as it was. */
  renderToFile(view: string, data: object | undefined, path: string, options?: RenderOptions): void {
    const page = this.render(view, data, options);
    const draft = `${path}.${process.pid}.tmp`;
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, page);
    renameSync(draft, path);
  }

  /** Compiles a template now, and gives a function that renders it. */
  compile(view: string, options?: RenderOptions): Template {
    this.#fileTemplate(view, undefined, options?.dialect);
    return (data) => this.render(view, data, options);
  }

  /** Compiles every template under the root, so that a mistake stops start-up and not a request. Gives their names. */
  compileAll(): string[] {
    const files = (readdirSync(this.#root, { recursive: true }) as string[])
      .filter((file) => this.#byExtension(file) && !/(^|\/)\./.test(file) && statSync(join(this.#root, file)).isFile())
      .sort();
    for (const file of files) this.compile(file);
    return files;
  }

  #named(name: string | undefined): Dialect {
    const dialect = this.#dialects.find((one) => one.name === name?.toLowerCase());
    if (dialect) return dialect;
    const known = this.#dialects.map((one) => one.name).join(', ');
    throw new TypeError(
      `${name === undefined ? 'No dialect is named' : `There is no dialect "${name}"`}. Choose one of ${known}`,
    );
  }

  #byExtension(file: string): Dialect | undefined {
    const extension = extname(file).toLowerCase();
    return this.#extensions.get(extension) ?? this.#dialects.find(({ extensions }) => extensions.includes(extension));
  }

  #fileTemplate(view: string, data: object | undefined, dialectName: string | undefined): Compiled {
    const key = dialectName === undefined ? view : `${view}\0${dialectName}`;
    const entry = this.#files.get(key) ?? remember(this.#files, FILE_LIMIT, key, this.#locate(view, dialectName));
    return this.#templateOf(entry, data, (loader) =>
      loader.include([entry.file], nameAsPosition(view), (source) => {
        if (entry.mayBeJinja) checkNotJinja(source);
        return this.#compile(source, entry.dialect, loader);
      }),
    );
  }

  #locate(view: string, dialectName: string | undefined): FileEntry {
    if (typeof view !== 'string') throw new TypeError(`A view's name must be a string, not ${typeof view}`);
    const extensions = [...new Set([...this.#extensions.keys(), ...this.#dialects.flatMap((one) => one.extensions)])];
    const at = nameAsPosition(view);
    const file = new Loader(this.#root, undefined).find([view, ...extensions.map((extension) => view + extension)], at);
    const chosen = dialectName ?? this.#byExtension(file)?.name ?? this.#default;
    if (chosen === undefined)
      fail(at, `The extension names no dialect. Use ${extensions.join(', ')}, or name a dialect`);
    const dialect = this.#named(chosen);
    const isChosen = dialectName !== undefined || this.#extensions.has(extname(file).toLowerCase());
    const mayBeJinja = !isChosen && dialect === vweb && this.#default?.toLowerCase() === 'jinja';
    return { file, dialect, mayBeJinja, variants: new Map() };
  }

  #templateOf(entry: Entry, data: object | undefined, build: (loader: Loader) => Compiled): Compiled {
    const variant = entry.dialect.variant?.((data ?? {}) as Record<string, unknown>);
    const kept = entry.variants.get(variant);
    if (kept && !(this.#watch && kept.loader.changed)) return kept;
    return remember(entry.variants, VARIANT_LIMIT, variant, build(new Loader(this.#root, variant)));
  }

  #compile(source: Source, dialect: Dialect, loader: Loader): Compiled {
    const instructions = compiling(source, () => dialect.compile(source, loader));
    const template = compiling(source, () => compile(instructions, source, dialect, this.#settings));
    let compiled: StreamingTemplate | undefined;
    const streaming: StreamingTemplate = (data) => {
      compiled ??= compiling(source, () => compileStreaming(instructions, source, dialect, this.#settings));
      return compiled(data);
    };
    return { template, streaming, loader };
  }
}
