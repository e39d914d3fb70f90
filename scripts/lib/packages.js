import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from './project.js';

/**
 * @typedef {object} Package
 * @property {string} name
 * @property {string} directory
 * @property {Record<string, string>} entries Source files by the name of their output in dist/.
 */

/**
 * The export "." is src/index.ts and "./name" is src/name/index.ts.
 * @param {string} directory
 * @param {Record<string, unknown>} exported
 * @returns {Record<string, string>}
 */
function entriesOf(directory, exported) {
  const subpaths = Object.keys(exported).filter((subpath) => typeof exported[subpath] === 'object');
  return Object.fromEntries(
    subpaths.map((subpath) => [subpath.slice(2) || 'index', join(directory, 'src', subpath, 'index.ts')]),
  );
}

/** @returns {Package[]} The workspace's packages, each after those it depends on. */
export function workspacePackages() {
  const unvisited = new Map(
    readdirSync(join(REPOSITORY, 'packages'))
      .map((folder) => join(REPOSITORY, 'packages', folder))
      .filter((directory) => existsSync(join(directory, 'package.json')))
      .map((directory) => ({ ...JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')), directory }))
      .map((manifest) => [manifest.name, manifest]),
  );
  /** @type {(name: string) => Package[]} */
  const visit = (name) => {
    const manifest = unvisited.get(name);
    if (!manifest) return [];
    unvisited.delete(name);
    const { directory, dependencies, peerDependencies } = manifest;
    const needed = Object.keys({ ...dependencies, ...peerDependencies }).flatMap(visit);
    return [...needed, { name, directory, entries: entriesOf(directory, manifest.exports) }];
  };
  return [...unvisited.keys()].flatMap(visit);
}
