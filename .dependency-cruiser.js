// `npm run lint` checks that imports, of types too, go one way through the layers of each folder named here.

/**
 * For each folder, its files and subfolders from the lowest layer up. Each may import only those before it.
 * @type {Record<string, string[]>}
 */
const LAYERS = {
  'packages/cpu-s390x/src': [
    'ir',
    'state',
    'program-interruption.ts',
    's390x-cpu.ts',
    'models.ts',
    'absent-instructions.ts',
    'definition',
    'disassembler.ts',
    'exact-address.ts',
    'ieee',
    'instructions',
    'catalogue',
    'instruction-set.ts',
    'execution',
    'back-end',
    'wasm',
    'translator',
    'plugin.ts',
    'index.ts',
  ],
  'packages/cpu-s390x/src/wasm': [
    'runtime',
    'interpreter',
    'jit',
    'dispatcher.ts',
    'image.prebuilt.ts',
    'image.ts',
    'engine.ts',
  ],
  'packages/engine-x64/src': [
    'x64',
    'layout.ts',
    'recipe.ts',
    'region.ts',
    'lowering',
    'interpreter',
    'routines',
    'compile',
    'translator',
    'image.prebuilt.ts',
    'host',
    'arena',
    'cache',
    'code',
    'memory',
    'runtime',
    'plugin.ts',
    'index.ts',
  ],
};

/** @type {(folder: string, layers: string[]) => string} */
const anyOf = (folder, layers) => `^${folder}/(${layers.join('|').replaceAll('.', '\\.')})(/|$)`;

/**
 * @param {string} folder
 * @param {string[]} layers
 * @returns {import('dependency-cruiser').IForbiddenRuleType[]}
 */
function rulesFor(folder, layers) {
  const upward = layers.slice(0, -1).map((layer, index) => ({
    name: `${layer}-imports-a-higher-layer`,
    comment: `${layer} may import only what comes before it in .dependency-cruiser.js.`,
    from: { path: anyOf(folder, [layer]) },
    to: { path: anyOf(folder, layers.slice(index + 1)) },
  }));
  const unlisted = {
    name: 'has-no-layer',
    comment: 'Give the imported file, or its folder, a place among the layers in .dependency-cruiser.js.',
    from: {},
    to: { path: `^${folder}/`, pathNot: anyOf(folder, layers) },
  };
  return [...upward, unlisted].map((rule) => ({ ...rule, severity: 'error' }));
}

/** @type {import('dependency-cruiser').IConfiguration} */
export default {
  forbidden: [
    ...Object.entries(LAYERS).flatMap(([folder, layers]) => rulesFor(folder, layers)),
    // Subfolders that have no list, such as the families of instructions, may take any order.
    { name: 'folders-in-a-cycle', severity: 'error', scope: 'folder', from: {}, to: { circular: true } },
  ],
  options: {
    includeOnly: Object.keys(LAYERS).map((folder) => `^${folder}/`),
    exclude: '\\.test\\.ts$',
    tsPreCompilationDeps: true,
  },
};
