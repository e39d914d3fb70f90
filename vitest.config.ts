import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { prebuiltForTests } from './scripts/lib/prebuilt.js';
import { TRANSLATIONS } from './scripts/lib/project.js';

const packages = fileURLToPath(new URL('./packages', import.meta.url));

export default defineConfig({
  plugins: [prebuiltForTests],
  resolve: {
    // Tests import the source of our packages; only those that start the command need a build.
    alias: [
      { find: /^@emu390\/([\w-]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: /^@emu390\/([\w-]+)\/([\w-]+)$/, replacement: `${packages}/$1/src/$2/index.ts` },
    ],
  },
  test: {
    include: ['packages/*/{src,test}/**/*.test.ts', 'apps/*/test/*.test.ts', 'test/**/*.test.ts'],
    env: { EMU390_CACHE: TRANSLATIONS },
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
