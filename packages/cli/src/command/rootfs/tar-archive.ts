import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Parser, type ReadEntry } from 'tar';
import { type ByteRange, contentsOf } from './byte-range.js';
import { type ConfinedTree, namesOf, statusOf } from './confined-tree.js';

const WHITEOUT = '.wh.';
const OPAQUE_WHITEOUT = '.wh..wh..opq';
/** Set-id bits are dropped: on the host they would grant the rights of whoever made the root. */
const KEPT_MODE_BITS = 0o1777;

/**
 * Calls `visit` for each entry, which may listen to the entry's data.
 * @param isDone Ends the reading early.
 */
export async function readTar(
  archive: ByteRange,
  visit: (entry: ReadEntry) => void,
  isDone: () => boolean = () => false,
): Promise<void> {
  let [entries, hasEndMarker] = [0, false];
  const parser = new Parser({ brotli: false, zstd: false });
  parser.on('entry', (entry: ReadEntry) => {
    entries++;
    visit(entry);
    entry.resume();
  });
  parser.on('ignoredEntry', (entry: ReadEntry) => {
    throw new Error(
      `${entry.path} is stored as a ${entry.type}, which is not supported; make the archive again without --sparse`,
    );
  });
  const damaged = (): Error =>
    new Error(entries > 0 ? 'the archive is damaged or cut short' : 'it is not a tar archive');
  parser.on('nullBlock', () => {
    hasEndMarker = true;
  });
  parser.on('warn', () => {
    throw damaged();
  });
  for await (const chunk of contentsOf(archive)) {
    if (chunk.length > 0) parser.write(Buffer.from(chunk));
    if (isDone()) return;
  }
  if (!hasEndMarker) throw damaged();
}

/**
 * Unpacks an archive over what `tree` holds. Device nodes and FIFOs are left out, as /dev is the emulator's own.
 * @param kind In a `layer` of an image, whiteouts delete, and a directory replaces a symlink to one.
 */
export async function unpackTar(archive: ByteRange, tree: ConfinedTree, kind?: 'layer'): Promise<void> {
  const unpacked = new Set<string>();
  await readTar(archive, (entry) => {
    const names = namesOf(entry.path);
    if (names.includes('..')) throw new Error(`the entry ${entry.path} points outside the root`);
    if (names.length === 0) return;
    if (kind === 'layer' && names.at(-1)?.startsWith(WHITEOUT)) {
      applyWhiteout(names, tree, unpacked);
      return;
    }
    if (entry.type === 'Directory') makeDirectory(entry, tree, kind !== 'layer');
    else makeEntry(entry, tree);
    for (let path = tree.locate(entry.path); path.length > tree.folder.length; path = dirname(path)) unpacked.add(path);
  });
}

function makeDirectory({ path, mode = 0o755 }: ReadEntry, tree: ConfinedTree, keepsSymlinks: boolean): void {
  const exists = keepsSymlinks ? tree.isDirectory(path) : statusOf(tree.locate(path))?.isDirectory();
  if (!exists) fs.mkdirSync(tree.vacate(path));
  // The guest's root may enter and change any directory, so the host's user has to.
  fs.chmodSync(tree.resolve(path), (mode & KEPT_MODE_BITS) | 0o700);
}

function makeEntry(entry: ReadEntry, tree: ConfinedTree): void {
  const { path, type, linkpath = '', mode = 0o644, mtime } = entry;
  if (type === 'SymbolicLink') {
    fs.symlinkSync(linkpath, tree.vacate(path));
  } else if (type === 'Link') {
    makeHardLink(path, linkpath, tree);
  } else if (type === 'File' || type === 'OldFile' || type === 'ContiguousFile') {
    const descriptor = fs.openSync(tree.vacate(path), 'wx');
    entry.on('data', (chunk) => fs.writeFileSync(descriptor, chunk));
    entry.on('end', () => {
      fs.fchmodSync(descriptor, (mode & KEPT_MODE_BITS) | 0o600);
      if (mtime) fs.futimesSync(descriptor, mtime, mtime);
      fs.closeSync(descriptor);
    });
  }
}

function makeHardLink(path: string, target: string, tree: ConfinedTree): void {
  const original = tree.locate(target);
  if (original === tree.locate(path)) return;
  const status = statusOf(original);
  if (!status) throw new Error(`${path} is a hard link to ${target}, which is not in the root`);
  // Some hosts' link(2) follows a symlink, and would do so outside the tree.
  if (status.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(original), tree.vacate(path));
  else fs.linkSync(original, tree.vacate(path));
}

/** A whiteout hides what lower layers made, wherever it stands among the entries of its own. */
function applyWhiteout(names: string[], tree: ConfinedTree, unpacked: ReadonlySet<string>): void {
  const [folder, marker] = [names.slice(0, -1).join('/'), names[names.length - 1]];
  const hideChildren = (path: string): void => {
    if (statusOf(path)?.isDirectory()) for (const name of fs.readdirSync(path)) hide(join(path, name));
  };
  const hide = (path: string): void => {
    if (unpacked.has(path)) hideChildren(path);
    else fs.rmSync(path, { recursive: true, force: true });
  };
  const hidden = marker.slice(WHITEOUT.length);
  if (marker === OPAQUE_WHITEOUT) hideChildren(tree.resolve(folder));
  else if (namesOf(hidden).length > 0) hide(tree.locate(`${folder}/${hidden}`));
}
