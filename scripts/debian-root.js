// Makes the Debian s390x root that tests and benchmarks run programs from, unless it is up to date.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const cache = fileURLToPath(new URL('../.cache', import.meta.url));
const { rootPackages } = JSON.parse(fs.readFileSync(new URL('requirements.json', import.meta.url), 'utf8'));
const version = `debian-${createHash('sha256').update(rootPackages.join()).digest('hex').slice(0, 12)}`;
const roots = join(cache, 'roots');

/**
 * @param {string} state
 * @returns {string[]} The downloaded packages.
 */
function download(state) {
  for (const folder of ['lists', 'cache/archives']) fs.mkdirSync(join(state, folder, 'partial'), { recursive: true });
  fs.writeFileSync(join(state, 'status'), '');
  const options = [
    'APT::Architecture=s390x',
    'APT::Architectures=s390x',
    `Dir::State::Lists=${state}/lists`,
    `Dir::State::status=${state}/status`,
    `Dir::Cache=${state}/cache`,
  ].flatMap((option) => ['-o', option]);
  execFileSync('apt-get', ['-qq', ...options, 'update']);
  execFileSync('apt-get', ['-qq', ...options, 'install', '-dy', '--no-install-recommends', ...rootPackages]);
  const archives = join(state, 'cache/archives');
  return fs.readdirSync(archives).flatMap((name) => (name.endsWith('.deb') ? [join(archives, name)] : []));
}

/**
 * @param {string} root
 * @param {string[]} packages
 */
function unpack(root, packages) {
  for (const folder of ['bin', 'sbin', 'lib']) {
    fs.mkdirSync(join(root, 'usr', folder), { recursive: true });
    fs.symlinkSync(`usr/${folder}`, join(root, folder));
  }
  const script = 'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink -C "$2"';
  for (const file of packages) execFileSync('sh', ['-c', script, 'sh', file, root]);
  fs.copyFileSync(join(root, 'usr/share/base-passwd/passwd.master'), join(root, 'etc/passwd'));
  fs.copyFileSync(join(root, 'usr/share/base-passwd/group.master'), join(root, 'etc/group'));
  fs.writeFileSync(join(root, 'etc/hosts'), '127.0.0.1\tlocalhost\n::1\tlocalhost\n');
  fs.symlinkSync('../proc/self/mounts', join(root, 'etc/mtab'));
  const alternatives = { cc: 'gcc', awk: 'gawk', lua: 'lua5.4', which: 'which.debianutils' };
  for (const [name, target] of Object.entries(alternatives)) fs.symlinkSync(target, join(root, 'usr/bin', name));
  spawnSync('python3.11', [
    '-m',
    'compileall',
    '-q',
    '-x',
    '/tests?/',
    '-s',
    root,
    '-p',
    '/',
    `${root}/usr/lib/python3.11`,
  ]);
}

fs.mkdirSync(roots, { recursive: true });
const work = fs.mkdtempSync(join(roots, 'partial-'));
try {
  if (!fs.existsSync(join(roots, version))) {
    console.error('Making the Debian s390x root in .cache/roots/debian');
    unpack(join(work, 'root'), download(join(work, 'apt')));
    // Of two runs at once, the first to finish wins.
    if (!fs.existsSync(join(roots, version))) fs.renameSync(join(work, 'root'), join(roots, version));
  }
  fs.symlinkSync(version, join(work, 'link'));
  fs.renameSync(join(work, 'link'), join(roots, 'debian'));
} finally {
  fs.rmSync(work, { recursive: true, force: true });
}
