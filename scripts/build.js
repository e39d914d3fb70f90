// Builds every package with tsup, dependencies first. `--types` adds the declaration files.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'tsup';

const root = fileURLToPath(new URL('..', import.meta.url));
const manifests = new Map(
  readdirSync(join(root, 'packages')).map((folder) => {
    const directory = join(root, 'packages', folder);
    const manifest = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
    return [manifest.name, { ...manifest, directory }];
  }),
);

/**
 * The export "." is src/index.ts and "./name" is src/name/index.ts.
 * @param {{ directory: string, exports: Record<string, unknown> }} manifest
 * @returns {Record<string, string>}
 */
function entriesOf({ directory, exports: exported }) {
  const subpaths = Object.keys(exported).filter((subpath) => typeof exported[subpath] === 'object');
  return Object.fromEntries(
    subpaths.map((subpath) => [subpath.slice(2) || 'index', join(directory, 'src', subpath, 'index.ts')]),
  );
}

/** @param {string} name */
async function buildPackage(name) {
  const manifest = manifests.get(name);
  if (!manifest) return;
  manifests.delete(name);
  for (const needed of Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })) {
    await buildPackage(needed);
  }
  process.chdir(manifest.directory);
  await build({
    entry: entriesOf(manifest),
    outDir: join(manifest.directory, 'dist'),
    format: 'esm',
    target: 'es2022',
    tsconfig: join(root, 'tsconfig.json'),
    dts: process.argv.includes('--types'),
    removeNodeProtocol: false,
    clean: true,
    silent: true,
  });
}

for (const name of [...manifests.keys()]) await buildPackage(name);
