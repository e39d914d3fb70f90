// Makes the Debian s390x root that tests and benchmarks run programs from, unless it is up to date.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { isInstalled } from './lib/host-tools.js';
import { DEBIAN_ROOT, EMU390, REQUIREMENTS, run, runOrExit } from './lib/project.js';
import { temporaryFolder } from './lib/temporary-folder.js';

const { rootPackages } = REQUIREMENTS;
const version = `debian-${createHash('sha256').update(rootPackages.join()).digest('hex').slice(0, 12)}`;
const roots = dirname(DEBIAN_ROOT);

/**
 * Python's maintainer script would do this. Its bytecode is the same on every machine.
 * @param {string} root
 * @returns {void}
 */
function compilePythonLibrary(root) {
  if (!isInstalled('/usr/bin/python3.11')) return;
  const options = ['-q', '-x', '/tests?/', '-s', root, '-p', '/'];
  run('/usr/bin/python3.11', ['-m', 'compileall', ...options, join(root, 'usr/lib/python3.11')]);
}

fs.mkdirSync(roots, { recursive: true });
const work = temporaryFolder(join(roots, 'partial-'));
if (!fs.existsSync(join(roots, version))) {
  console.error('Making the Debian s390x root in .cache/roots/debian');
  const root = join(work, 'root');
  runOrExit(process.execPath, [EMU390, 'rootfs', 'create', '--quiet', root, ...rootPackages]);
  compilePythonLibrary(root);
  // Of two runs at once, the first to finish wins.
  if (!fs.existsSync(join(roots, version))) fs.renameSync(root, join(roots, version));
}
fs.symlinkSync(version, join(work, 'link'));
fs.renameSync(join(work, 'link'), DEBIAN_ROOT);
