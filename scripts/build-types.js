// Adds one declaration file for each export to the built packages, unless they are there. A build removes them.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'tsup';
import { workspacePackages } from './lib/packages.js';
import { REPOSITORY } from './lib/project.js';

for (const { directory, entries } of workspacePackages()) {
  if (existsSync(join(directory, 'dist/index.d.ts'))) continue;
  process.chdir(directory);
  await build({
    entry: entries,
    outDir: join(directory, 'dist'),
    format: 'esm',
    tsconfig: join(REPOSITORY, 'tsconfig.json'),
    // Without the paths a package sees the others as their users do: by their declarations.
    dts: { only: true, compilerOptions: { paths: {}, allowJs: false, checkJs: false } },
    removeNodeProtocol: false,
    silent: true,
  });
}
