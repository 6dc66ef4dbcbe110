import { lstatSync, readdirSync, readlinkSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';

export interface Found {
  /** With no symbolic link left in it. */
  path: string;
  stats: Stats;
}

/** These say that there is no such file for us. Any other error, such as EMFILE, is the server's trouble. */
export function isAbsence(error: unknown): boolean {
  return /^(ENOENT|ENOTDIR|ELOOP|ENAMETOOLONG|EACCES|EPERM|EISDIR|EILSEQ|ENXIO)$/.test(
    (error as NodeJS.ErrnoException).code ?? '',
  );
}

/** A drive or a stream, a wildcard, an end that Windows cuts off, or a device in any folder and with any extension. */
const NOT_A_FILE_ON_WINDOWS =
  /[<>:"|?*]|[^ -\uffff]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/i;

function isServable(name: string): boolean {
  if (process.platform === 'win32' && NOT_A_FILE_ON_WINDOWS.test(name)) return false;
  return (!name.startsWith('.') || name === '.well-known') && !/[/\\\0]/.test(name);
}

function swapCase(name: string): string {
  return name.replace(/[a-z]/gi, (letter) => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase()));
}

// Where the file system takes other spellings for a name, only the listed one may pass, since guards know no other.
// Listing is slow, so an ASCII name is listed only if the folder also answers to its opposite case.
function isSpeltAsListed(folder: string, name: string): boolean {
  const other = swapCase(name);
  // With a tilde it may be a short name of Windows, such as 202401~1.
  const ascii = /^[ -}]*$/.test(name);
  if (ascii && (other === name || !lstatSync(join(folder, other), { throwIfNoEntry: false }))) return true;
  return readdirSync(folder).includes(name);
}

// Kubernetes keeps a volume's files in a dated dot-folder, and links each name to it through "..data".
function isVolumeData(folder: string, name: string): boolean {
  if (!name.startsWith('..')) return false;
  const link = join(folder, '..data');
  if (!lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink()) return false;
  return resolve(folder, readlinkSync(link)) === join(folder, name) && statSync(link).isDirectory();
}

/** Whether each name passes, with the folder that it is in. */
function everyStep(base: string, names: readonly string[], passes: (folder: string, name: string) => boolean): boolean {
  let folder = base;
  for (const name of names) {
    if (!passes(folder, name)) return false;
    folder += sep + name;
  }
  return true;
}

function resolveUnder(root: string, wanted: string, names: readonly string[]): string | undefined {
  // Resolved each time, since deployments switch a link to the root.
  const base = realpathSync.native(root);
  const path = realpathSync.native(wanted);
  const inside = base.endsWith(sep) ? base : base + sep;
  if (path !== base && !path.startsWith(inside)) return undefined;
  const real = path.slice(inside.length).split(sep);
  const visible = everyStep(base, real, (folder, name) => isServable(name) || isVolumeData(folder, name));
  return visible && everyStep(base, names, isSpeltAsListed) ? path : undefined;
}

function unlessAbsent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isAbsence(error)) return undefined;
    throw error;
  }
}

/** The file or folder at these names under `root`. Undefined if it is hidden, missing, or outside by any link. */
export function findUnder(root: string, names: readonly string[]): Found | undefined {
  if (!names.every(isServable)) return undefined;
  const wanted = join(root, names.join(sep));
  const stats = unlessAbsent(() => statSync(wanted, { throwIfNoEntry: false }));
  if (!stats) return undefined;
  const attempt = (): string | undefined => unlessAbsent(() => resolveUnder(root, wanted, names));
  // A link that is switched between two of the steps fails the first attempt.
  const path = attempt() ?? attempt();
  return path === undefined ? undefined : { path, stats };
}
