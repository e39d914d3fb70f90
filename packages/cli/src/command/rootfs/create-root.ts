import * as fs from 'node:fs';
import { constants } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { isImageLayout, RootBuilder } from '@emu390/rootfs';
import { CommandError, reasonOf, report } from '../command-error.js';
import { endBySignal } from '../process/end-by-signal.js';
import { downloadPackages, isPackageName } from './apt.js';
import { HostFolder, hostFile } from './host-folder.js';

export interface RootOptions {
  readonly aptSources?: string;
  readonly quiet?: boolean;
}

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/**
 * `emu390 rootfs create`. The root is put together in a hidden folder of `directory` and moved up once it is whole.
 * Files are unpacked in their order, and packages named for apt after them.
 */
export async function createRoot(directory: string, sources: readonly string[], options: RootOptions): Promise<void> {
  const progress = options.quiet ? (): void => {} : report;
  const names = sources.filter((source) => !isFileSource(source));
  const { work, discard } = claimDirectory(directory);
  const interrupted = new AbortController();
  const onInterrupt = (signal: (typeof INTERRUPTS)[number]): void => {
    interrupted.abort();
    discard();
    process.exit(endBySignal(constants.signals[signal]));
  };
  for (const signal of INTERRUPTS) process.on(signal, onInterrupt);
  try {
    const files = sources.filter((source) => !names.includes(source));
    if (names.length > 0) {
      const request = { names, sources: options.aptSources, state: join(work, 'apt'), signal: interrupted.signal };
      files.push(...(await downloadPackages({ ...request, progress })));
    }
    const root = await assemble(files, work, progress);
    root.moveEntriesTo(new HostFolder(directory));
    fs.rmSync(work, { recursive: true });
  } catch (error) {
    discard();
    throw error;
  } finally {
    for (const signal of INTERRUPTS) process.off(signal, onInterrupt);
  }
  progress(`made ${directory}; run a program in it with: emu390 --root ${directory} PROGRAM`);
}

/** A folder that happens to have a package's name does not hide the package. */
function isFileSource(source: string): boolean {
  const status = fs.statSync(source, { throwIfNoEntry: false });
  if (status?.isFile() || (status?.isDirectory() && isImageLayout(new HostFolder(source)))) return true;
  if (isPackageName(source)) return false;
  const problem = status ? 'not a regular file or an OCI layout' : 'no such file, and not a package name';
  throw new CommandError(`${source}: ${problem}; a source is a package name, a .deb, a tarball or an image archive`);
}

function claimDirectory(directory: string): { work: string; discard(): void } {
  try {
    if (/\p{Surrogate}/u.test(directory)) throw new Error('its name is not UTF-8');
    const created = fs.mkdirSync(resolve(directory), { recursive: true });
    const [occupant] = fs.readdirSync(directory);
    if (occupant !== undefined) throw new Error(`it already holds ${occupant}`);
    const work = fs.mkdtempSync(resolve(directory, '.partial-'));
    return { work, discard: (): void => fs.rmSync(created ?? work, { recursive: true, force: true, maxRetries: 3 }) };
  } catch (error) {
    throw new CommandError(`cannot make a root in ${directory}: ${reasonOf(error)}; name a new or empty folder`);
  }
}

async function assemble(
  files: readonly string[],
  work: string,
  progress: (message: string) => void,
): Promise<HostFolder> {
  const root = new HostFolder(join(work, 'root'));
  root.makeDirectory('');
  const builder = new RootBuilder(root);
  for (const [index, file] of files.entries()) {
    progress(`unpacking ${basename(file)} (${index + 1} of ${files.length})`);
    try {
      if (fs.statSync(file).isDirectory()) await builder.addImageLayout(new HostFolder(file));
      else await builder.add(hostFile(file), { warn: (message) => report(`warning: ${file}: ${message}`) });
    } catch (error) {
      throw new CommandError(`cannot unpack ${file}: ${reasonOf(error)}`);
    }
  }
  builder.finish();
  return root;
}
