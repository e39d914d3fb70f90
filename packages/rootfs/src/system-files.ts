import { type ConfinedTree, namesOf, parentOf } from './confined-tree.js';
import type { Alternative } from './debian-package.js';
import { loaderCache } from './loader-cache.js';

const FOLDERS = { dev: 0o755, etc: 0o755, proc: 0o755, root: 0o700, sys: 0o755, tmp: 0o1777 };
const SHELLS = ['/bin/dash', '/bin/bash', '/bin/busybox'];

const MULTIARCH_FOLDERS = ['/lib/s390x-linux-gnu', '/usr/lib/s390x-linux-gnu'];

const DEFAULT_FILES = [
  {
    path: 'etc/passwd',
    template: 'usr/share/base-passwd/passwd.master',
    text: 'root:*:0:0:root:/root:/bin/sh\nnobody:*:65534:65534:nobody:/nonexistent:/usr/sbin/nologin\n',
  },
  { path: 'etc/group', template: 'usr/share/base-passwd/group.master', text: 'root:*:0:\nnogroup:*:65534:\n' },
  { path: 'etc/hosts', text: '127.0.0.1\tlocalhost\n::1\tlocalhost\n' },
];

/** Debian's packages expect /bin, /sbin and /lib to lead into /usr before the first of them is unpacked. */
export function mergeUsr(tree: ConfinedTree): void {
  for (const name of ['bin', 'sbin', 'lib'].filter((name) => !tree.has(name))) {
    tree.makeDirectories(tree.resolve(`usr/${name}`));
    tree.folder.makeSymlink(tree.vacate(name), `usr/${name}`);
  }
}

/** Adds what maintainer scripts or a container runtime would have. Nothing that is there is replaced. */
export function addSystemFiles(tree: ConfinedTree, alternatives: readonly Alternative[]): void {
  const { folder } = tree;
  for (const [path, mode] of Object.entries(FOLDERS).filter(([path]) => !tree.has(path))) {
    folder.makeDirectory(tree.vacate(path));
    folder.setDirectoryMode(tree.locate(path), mode);
  }
  for (const { path, template, text } of DEFAULT_FILES.filter(({ path }) => !tree.has(path))) {
    const model = template === undefined ? undefined : tree.bytesOf(template);
    writeFile(tree, path, model ?? new TextEncoder().encode(text));
  }
  if (!tree.has('etc/mtab')) folder.makeSymlink(tree.vacate('etc/mtab'), '../proc/self/mounts');
  if (!tree.has('etc/ld.so.cache')) addLoaderCache(tree);

  const shells = SHELLS.map((target) => ({ link: '/bin/sh', target }));
  for (const { link, target } of [...alternatives.toSorted((a, b) => b.priority - a.priority), ...shells]) {
    if (tree.has(link) || !folder.kindOf(tree.resolve(target))) continue;
    const entry = tree.vacate(link);
    // A relative link leads to the same file when the host follows it.
    folder.makeSymlink(entry, relativePath(namesOf(parentOf(entry)), namesOf(tree.locate(target))));
  }
}

/** Does what ldconfig would for a root that has Debian's layout or configures its folders. */
function addLoaderCache(tree: ConfinedTree): void {
  const filesIn = (directory: string): string[] =>
    (tree.isDirectory(directory) ? tree.folder.list(tree.resolve(directory)).sort() : []).filter((name) =>
      tree.open(`${directory}/${name}`),
    );
  const included = filesIn('/etc/ld.so.conf.d').filter((name) => name.endsWith('.conf'));
  const configured = ['/etc/ld.so.conf', ...included.map((name) => `/etc/ld.so.conf.d/${name}`)].flatMap(
    (path) => tree.textOf(path)?.match(/^\/[^\s#\0]*/gm) ?? [],
  );
  if (![...configured, ...MULTIARCH_FOLDERS].some((path) => tree.isDirectory(path))) return;
  writeFile(tree, 'etc/ld.so.cache', loaderCache([...configured, ...MULTIARCH_FOLDERS, '/lib', '/usr/lib'], filesIn));
}

function writeFile(tree: ConfinedTree, path: string, bytes: Uint8Array): void {
  const file = tree.folder.createFile(tree.vacate(path));
  file.write(bytes);
  file.close(0o644);
}

function relativePath(from: readonly string[], to: readonly string[]): string {
  let shared = 0;
  while (shared < from.length && from[shared] === to[shared]) shared++;
  return [...from.slice(shared).map(() => '..'), ...to.slice(shared)].join('/') || '.';
}
