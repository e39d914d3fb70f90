import * as fs from 'node:fs';
import { posix, relative } from 'node:path';
import { type ConfinedTree, statusOf } from './confined-tree.js';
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
    fs.mkdirSync(tree.resolve(`usr/${name}`), { recursive: true });
    fs.symlinkSync(`usr/${name}`, tree.vacate(name));
  }
}

/** Adds what maintainer scripts or a container runtime would have. Nothing that is there is replaced. */
export function addSystemFiles(tree: ConfinedTree, alternatives: readonly Alternative[]): void {
  const isThere = (path: string): boolean => fs.existsSync(tree.resolve(path));
  for (const [path, mode] of Object.entries(FOLDERS).filter(([path]) => !tree.has(path))) {
    fs.mkdirSync(tree.vacate(path));
    fs.chmodSync(tree.locate(path), mode);
  }
  for (const { path, template, text } of DEFAULT_FILES.filter(({ path }) => !tree.has(path))) {
    fs.writeFileSync(tree.vacate(path), template && isThere(template) ? fs.readFileSync(tree.resolve(template)) : text);
  }
  if (!tree.has('etc/mtab')) fs.symlinkSync('../proc/self/mounts', tree.vacate('etc/mtab'));
  if (!tree.has('etc/ld.so.cache') && MULTIARCH_FOLDERS.some((path) => tree.isDirectory(path))) addLoaderCache(tree);

  const shells = SHELLS.map((target) => ({ link: '/bin/sh', target }));
  for (const { link, target } of [...alternatives.toSorted((a, b) => b.priority - a.priority), ...shells]) {
    if (tree.has(link) || !isThere(target)) continue;
    // A relative link leads to the same file when the host follows it.
    const [from, to] = [tree.resolve(posix.dirname(link)), tree.locate(target)];
    fs.symlinkSync(relative(from, to), tree.vacate(link));
  }
}

/** Does what ldconfig would for a root in Debian's layout. */
function addLoaderCache(tree: ConfinedTree): void {
  const filesIn = (folder: string): string[] =>
    (tree.isDirectory(folder) ? fs.readdirSync(tree.resolve(folder)).sort() : []).filter((name) =>
      statusOf(tree.resolve(`${folder}/${name}`))?.isFile(),
    );
  const configured = filesIn('/etc/ld.so.conf.d')
    .filter((name) => name.endsWith('.conf'))
    .flatMap(
      (name) => fs.readFileSync(tree.resolve(`/etc/ld.so.conf.d/${name}`), 'utf8').match(/^\/[^\s#\0]*/gm) ?? [],
    );
  const cache = loaderCache([...configured, ...MULTIARCH_FOLDERS, '/lib', '/usr/lib'], filesIn);
  fs.writeFileSync(tree.vacate('etc/ld.so.cache'), cache);
}
