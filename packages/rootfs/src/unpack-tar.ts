import type { ByteSource } from './byte-source.js';
import { type ConfinedTree, childOf, namesOf, parentOf } from './confined-tree.js';
import { entriesOf, type TarEntry } from './tar-reader.js';

const WHITEOUT = '.wh.';
const OPAQUE_WHITEOUT = '.wh..wh..opq';

/**
 * Unpacks an archive over what `tree` holds. Device nodes and FIFOs are left out, as /dev is the emulator's own.
 * @param kind In a `layer` of an image, whiteouts delete, and a directory replaces a symlink to one.
 * @returns The first names of its paths.
 */
export async function unpackTar(archive: ByteSource, tree: ConfinedTree, kind?: 'layer'): Promise<Set<string>> {
  const topNames = new Set<string>();
  const unpacked = new Set<string>();
  for await (const entry of entriesOf(archive)) {
    const names = namesOf(entry.path);
    if (names.includes('..')) throw new Error(`the entry ${entry.path} points outside the root`);
    if (names.length === 0) continue;
    topNames.add(names[0]);
    if (kind === 'layer' && names.at(-1)?.startsWith(WHITEOUT)) {
      applyWhiteout(names, tree, unpacked);
      continue;
    }
    if (entry.kind === 'directory') makeDirectory(entry, tree, kind !== 'layer');
    else if (entry.kind === 'symlink') tree.folder.makeSymlink(tree.vacate(entry.path), entry.linkTarget);
    else if (entry.kind === 'hard link') makeHardLink(entry, tree);
    else if (entry.kind === 'file') await makeFile(entry, tree);
    if (kind === 'layer') for (let path = tree.locate(entry.path); path; path = parentOf(path)) unpacked.add(path);
  }
  return topNames;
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
    await entry.read((bytes) => file.write(bytes));
  } finally {
    file.close(entry.mode, entry.modified);
  }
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
