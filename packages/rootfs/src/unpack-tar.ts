import type { ByteSource } from './byte-source.js';
import { type ConfinedTree, childOf, namesOf, parentOf } from './confined-tree.js';
import type { FileWriter } from './folder.js';
import { entriesOf, type TarEntry } from './tar/reader.js';

const WHITEOUT = '.wh.';
const OPAQUE_WHITEOUT = '.wh..wh..opq';
/** Where AUFS kept the files that a layer's hard links lead to. */
const LINKED_FILES = '.wh..wh.plnk';
const ZEROS_AT_ONCE = 2 ** 20;

/**
 * In a `layer` of an image, whiteouts delete, and any entry replaces what was there. Elsewhere a directory does not
 * replace a symlink to one, and nothing replaces a directory that has entries.
 */
type ArchiveKind = 'tarball' | 'package' | 'layer';
export type Warn = (message: string) => void;

/**
 * Unpacks an archive over what `tree` holds. Device nodes and FIFOs are left out, as /dev is the emulator's own.
 * @returns The first names of its paths.
 */
export async function unpackTar(
  archive: ByteSource,
  tree: ConfinedTree,
  kind: ArchiveKind,
  warn?: Warn,
): Promise<Set<string>> {
  const isLayer = kind === 'layer';
  const [topNames, unpacked] = [new Set<string>(), new Set<string>()];
  const onMissingEnd = (): void => warn?.('it has no closing blocks, and so may have been cut short');
  for await (const stored of entriesOf(archive, { onMissingEnd, mayBeEmpty: isLayer })) {
    const names = namesWithinRoot(stored.path);
    if (names.length === 0) continue;
    const entry = { ...stored, path: names.join('/') };
    topNames.add(names[0]);
    if (isLayer && names.at(-1)?.startsWith(WHITEOUT)) {
      applyWhiteout(names, tree, unpacked);
      continue;
    }
    if (!isLayer && wouldDeleteEntries(entry, tree)) {
      const clash = `/${entry.path} is a ${entry.kind} here, but is already a directory with entries`;
      if (kind === 'tarball' || entry.kind !== 'symlink')
        throw new Error(`${clash}; give the sources in another order`);
      // dpkg does the same.
      warn?.(`${clash}, which is kept`);
      continue;
    }
    if (entry.kind === 'directory') makeDirectory(entry, tree, !isLayer);
    else if (entry.kind === 'symlink') tree.folder.makeSymlink(tree.vacate(entry.path), entry.linkTarget);
    else if (entry.kind === 'hard link') makeHardLink(entry, tree);
    else if (entry.kind === 'file') await makeFile(entry, tree);
    if (isLayer) for (let path = tree.locate(entry.path); path; path = parentOf(path)) unpacked.add(path);
  }
  if (isLayer && tree.folder.kindOf(LINKED_FILES)) tree.folder.remove(LINKED_FILES);
  return topNames;
}

function namesWithinRoot(path: string): string[] {
  const names: string[] = [];
  for (const name of namesOf(path)) {
    if (name !== '..') names.push(name);
    else if (!names.pop()) throw new Error(`the entry ${path} points outside the root`);
  }
  return names;
}

function wouldDeleteEntries({ kind, path }: TarEntry, tree: ConfinedTree): boolean {
  if (kind === 'directory' || kind === 'other') return false;
  const present = tree.locate(path);
  return tree.folder.kindOf(present) === 'directory' && tree.folder.list(present).length > 0;
}

function makeDirectory({ path, mode }: TarEntry, tree: ConfinedTree, keepsSymlinks: boolean): void {
  const { folder } = tree;
  const exists = keepsSymlinks ? tree.isDirectory(path) : folder.kindOf(tree.locate(path)) === 'directory';
  if (!exists) folder.makeDirectory(tree.vacate(path));
  folder.setDirectoryMode(tree.resolve(path), mode);
}

async function makeFile(entry: TarEntry, tree: ConfinedTree): Promise<void> {
  const file = tree.folder.createFile(tree.vacate(entry.path));
  try {
    await entry.read(
      (bytes) => file.write(bytes),
      (length) => (file.skip ? file.skip(length) : writeZeros(file, length)),
    );
  } finally {
    file.close(entry.mode, entry.modified);
  }
}

function writeZeros(file: FileWriter, length: number): void {
  for (let left = length; left > 0; left -= ZEROS_AT_ONCE) file.write(new Uint8Array(Math.min(left, ZEROS_AT_ONCE)));
}

function makeHardLink({ path, linkTarget }: TarEntry, tree: ConfinedTree): void {
  const { folder } = tree;
  const original = tree.locate(linkTarget);
  if (original === tree.locate(path)) return;
  const kind = folder.kindOf(original);
  if (!kind) throw new Error(`${path} is a hard link to ${linkTarget}, which is not in the root`);
  // Some hosts' link(2) follows a symlink, and would do so outside the tree.
  const target = kind === 'symlink' ? folder.readLink(original) : undefined;
  if (target === undefined) folder.makeHardLink(tree.vacate(path), original);
  else folder.makeSymlink(tree.vacate(path), target);
}

/** A whiteout hides what lower layers made, wherever it stands among the entries of its own. */
function applyWhiteout(names: string[], tree: ConfinedTree, unpacked: ReadonlySet<string>): void {
  const { folder } = tree;
  const [directory, marker] = [names.slice(0, -1).join('/'), names[names.length - 1]];
  const hideChildren = (path: string): void => {
    if (folder.kindOf(path) === 'directory') for (const name of folder.list(path)) hide(childOf(path, name));
  };
  const hide = (path: string): void => {
    if (unpacked.has(path)) hideChildren(path);
    else if (folder.kindOf(path)) folder.remove(path);
  };
  const hidden = marker.slice(WHITEOUT.length);
  if (marker === OPAQUE_WHITEOUT) hideChildren(tree.resolve(directory));
  else if (namesOf(hidden).length > 0) hide(tree.locate(`${directory}/${hidden}`));
}
