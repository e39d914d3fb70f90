import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * @param {string} [prefix] The start of its path.
 * @returns {string} A new folder, which is removed when this process exits.
 */
export function temporaryFolder(prefix = join(tmpdir(), 'emu390-')) {
  const folder = mkdtempSync(prefix);
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
