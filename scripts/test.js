// Gets the tools and the Debian root that the tests need, then runs Vitest with this script's arguments.
import { fetchGuestEsbuild } from './lib/guest-esbuild.js';
import { installTools } from './lib/host-tools.js';
import { REQUIREMENTS, run, runOrExit } from './lib/project.js';

const hasTools = installTools(REQUIREMENTS.hostTools);
const hasRoot = run(process.execPath, ['scripts/debian-root.js']) === 0;
const hasEsbuild = fetchGuestEsbuild();
runOrExit(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)]);
if (!hasTools || !hasRoot || !hasEsbuild)
  console.error('Tests were skipped for want of a tool or the Debian root: see the top.');
