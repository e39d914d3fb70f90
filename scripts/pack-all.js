// Writes every package's tarball to the folder given as the argument.
import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { pnpm } from './lib/pnpm.js';
import { runOrExit } from './lib/project.js';

if (process.argv.length !== 3) {
  console.error('Usage: npm run pack-all -- DIR');
  process.exit(2);
}
// npm runs a script in the repository, and notes in INIT_CWD where the user stood.
const destination = resolve(process.env.INIT_CWD ?? '.', process.argv[2]);
mkdirSync(destination, { recursive: true });
runOrExit(process.execPath, ['scripts/build-types.js']);
pnpm(['--filter', '@emu390/*', 'pack', '--pack-destination', destination], { stdio: ['ignore', 'ignore', 'inherit'] });
console.log(`The tarballs are in ${destination}`);
