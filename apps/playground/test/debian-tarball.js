import { execFileSync } from 'node:child_process';
import { DEBIAN_ROOT } from '../../../scripts/lib/project.js';

/** The compiler, Python, Perl and their libraries are most of the root, and nothing here runs them. */
const LEFT_OUT = [
  ...['./usr/share', './usr/include', './usr/lib/gcc', '*python3*', '*perl*', '*s390x-linux-gnu-*', '*.a'],
  ...['*san.so*', 'libcrypto*', 'libstdc++*', 'libisl*', 'gconv'],
];

/**
 * Packs the tests' Debian root.
 * @param {string} file
 * @returns {string} The file.
 */
export function packDebianRoot(file) {
  const exclusions = LEFT_OUT.map((pattern) => `--exclude=${pattern}`);
  execFileSync('tar', ['-cf', file, ...exclusions, '-C', `${DEBIAN_ROOT}/`, '.']);
  return file;
}
