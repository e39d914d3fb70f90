import { installTools } from '../scripts/lib/host-tools.js';
import { REQUIREMENTS, RUNTIMES_ROOT, runOrExit } from '../scripts/lib/project.js';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';

/**
 * Keeps every emu390 that this process starts away from the user's translation cache.
 * @returns {void}
 */
export function avoidUsersCache() {
  process.env.EMU390_CACHE = temporaryFolder();
}

/**
 * Gets the tools and roots that every benchmark needs, and those of `workloads`, or exits.
 * @param {import('./workloads.js').Workload[]} [workloads]
 * @returns {void}
 */
export function prepare(workloads = []) {
  avoidUsersCache();
  const needsRuntimes = workloads.some(({ root }) => root === RUNTIMES_ROOT);
  if (!installTools({ ...REQUIREMENTS.benchTools, ...(needsRuntimes && REQUIREMENTS.runtimesTools) })) process.exit(1);
  runOrExit(process.execPath, ['scripts/debian-root.js']);
  if (needsRuntimes) runOrExit(process.execPath, ['scripts/debian-root.js', '--runtimes']);
}
