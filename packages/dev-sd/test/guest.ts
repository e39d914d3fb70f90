import { expect } from 'vitest';
import { DEBIAN_ROOT, emu390 } from '../../../test/support/index.js';

/** The options for a run in the Debian root, to which blkid must not write its cache. */
export const inDebian = (...disks) => [
  ...['--root', DEBIAN_ROOT, '-E', 'BLKID_FILE=/dev/null'],
  ...disks.flatMap((disk) => ['--disk', disk]),
];

/** Runs a shell script that has to succeed. @returns What it printed, with runs of spaces as one. */
export async function guestShell(options, script) {
  const { status, stdout, stderr } = await emu390([...options, 'sh', '-ec', script]);
  expect(status, stdout + stderr).toBe(0);
  return stdout.replace(/^ +| +$/gm, '').replace(/ +/g, ' ');
}
