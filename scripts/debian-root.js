// Makes the Debian s390x root that tests and benchmarks run programs from, unless it is up to date.
// With --runtimes, it makes the root of Java and Node instead.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isInstalled } from './lib/host-tools.js';
import { DEBIAN_ROOT, EMU390, REQUIREMENTS, RUNTIMES_ROOT, run, runOrExit } from './lib/project.js';
import { temporaryFolder } from './lib/temporary-folder.js';

const [link, packages] = process.argv.includes('--runtimes')
  ? [RUNTIMES_ROOT, REQUIREMENTS.runtimesRootPackages]
  : [DEBIAN_ROOT, REQUIREMENTS.rootPackages];
const version = `${basename(link)}-${createHash('sha256').update(packages.join()).digest('hex').slice(0, 12)}`;
const roots = dirname(link);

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
  console.error(`Making the Debian s390x root in .cache/roots/${basename(link)}`);
  const root = join(work, 'root');
  runOrExit(process.execPath, [EMU390, 'rootfs', 'create', '--quiet', root, ...packages]);
  if (packages.includes('python3')) compilePythonLibrary(root);
  // Of two runs at once, the first to finish wins.
  if (!fs.existsSync(join(roots, version))) fs.renameSync(root, join(roots, version));
}
fs.symlinkSync(version, join(work, 'link'));
fs.renameSync(join(work, 'link'), link);
