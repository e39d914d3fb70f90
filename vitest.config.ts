import { fileURLToPath } from 'node:url';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { prebuiltForTests } from './scripts/lib/prebuilt.js';
import { TRANSLATIONS } from './scripts/lib/project.js';

const packages = fileURLToPath(new URL('./packages', import.meta.url));

const ALL = ['packages/*/{src,test}/**/*.test.ts', 'apps/*/test/*.test.ts', 'test/**/*.test.ts'];
/** These compose machines and name no engine, but depend on how the engine keeps memory or runs threads. */
const AGAIN_IN_WEBASSEMBLY = [
  'test/kernel/{plugins,run}.test.ts',
  'packages/linux/src/memory/process-memory.test.ts',
  'packages/linux/test/files/tree.test.ts',
  'packages/host-node/test/{fuzz,mapped-files}.test.ts',
  'packages/gdb/test/server.test.ts',
];

function project(name: string, include: string[], engine: string): TestProjectInlineConfiguration {
  return {
    plugins: [prebuiltForTests],
    resolve: {
      // Tests import the source of our packages; only those that start the command need a build.
      alias: [
        { find: /^@emu390\/([\w-]+)$/, replacement: `${packages}/$1/src/index.ts` },
        { find: /^@emu390\/([\w-]+)\/([\w-]+)$/, replacement: `${packages}/$1/src/$2/index.ts` },
      ],
    },
    test: {
      name,
      include,
      env: { EMU390_CACHE: TRANSLATIONS, TEST_ENGINE: engine },
      testTimeout: 120_000,
      hookTimeout: 120_000,
    },
  };
}

export default defineConfig({
  test: {
    projects: [project('all', ALL, 'native'), project('wasm', AGAIN_IN_WEBASSEMBLY, 'wasm')],
    // In a project, this would override --maxWorkers.
    maxWorkers: '100%',
  },
});
