// Builds every package with tsup, then the command's bundle.
import { join } from 'node:path';
import { build } from 'tsup';
import { bundleCommand } from './lib/bundle-command.js';
import { workspacePackages } from './lib/packages.js';
import { prebuilt } from './lib/prebuilt.js';
import { REPOSITORY } from './lib/project.js';

for (const { directory, entries } of workspacePackages()) {
  process.chdir(directory);
  await build({
    entry: entries,
    outDir: join(directory, 'dist'),
    format: 'esm',
    target: 'es2022',
    tsconfig: join(REPOSITORY, 'tsconfig.json'),
    removeNodeProtocol: false,
    esbuildPlugins: [prebuilt],
    clean: true,
    silent: true,
  });
}
await bundleCommand();
