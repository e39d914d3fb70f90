// Runs the demos named as arguments, or else all of them, through the emu390 command.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EMU390, runOrExit } from '../../scripts/lib/project.js';
import { temporaryFolder } from '../../scripts/lib/temporary-folder.js';
import { DEMOS, readBuilt } from './demos.js';

const folder = temporaryFolder();

/**
 * @param {import('./demos.js').Demo} demo
 * @returns {string[]}
 */
function diskOptionsFor({ name, diskBytes }) {
  if (!diskBytes) return [];
  const image = join(folder, `${name}.img`);
  writeFileSync(image, '');
  truncateSync(image, diskBytes);
  return ['--disk', image];
}

const names = DEMOS.map(({ name }) => name);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : names;
const unknown = wanted.find((name) => !names.includes(name));
if (unknown !== undefined) {
  console.error(`There is no demo ${JSON.stringify(unknown)}. Choose from: ${names.join(', ')}`);
  process.exit(1);
}

for (const demo of DEMOS.filter(({ name }) => wanted.includes(name))) {
  const program = join(folder, demo.name);
  writeFileSync(program, readBuilt(demo).program, { mode: 0o755 });
  const hardwareOptions = demo.hardware ? ['--hardware', demo.hardware] : [];
  console.log(`\n== ${demo.title} (examples/demo/src/${demo.name}.c) ==`);
  runOrExit(process.execPath, [EMU390, ...hardwareOptions, ...diskOptionsFor(demo), program]);
}
console.log('\nRun a program of your own with: bin/emu390.js PROGRAM [ARGS...]');
