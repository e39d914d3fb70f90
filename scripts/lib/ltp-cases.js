import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

/**
 * @typedef {object} Case
 * @property {string} name
 * @property {string} command A line for the shell.
 * @property {string | undefined} folder Where its program is, from the top of the tree. Absent if it was not built.
 */

const ANYBODY_EXECUTES = 0o111;

/**
 * The cases of the Linux Test Project's runtest/syscalls.
 * @param {string} tree
 * @param {string[]} patterns Names, in which * matches anything. None means all.
 * @returns {Case[]}
 */
export function readCases(tree, patterns) {
  const files = readdirSync(join(tree, 'testcases/kernel'), { recursive: true, encoding: 'utf8' });
  /** @type {(program: string) => string | undefined} */
  const folderOf = (program) =>
    files
      .filter((file) => file.endsWith(`/${program}`))
      .map((file) => join('testcases/kernel', file))
      .filter((file) => {
        const status = statSync(join(tree, file));
        return status.isFile() && status.mode & ANYBODY_EXECUTES;
      })
      .map(dirname)[0];
  const wanted = new RegExp(`^(${patterns.join('|').replaceAll('*', '.*') || '.*'})$`);
  return [...readFileSync(join(tree, 'runtest/syscalls'), 'utf8').matchAll(/^([\w-]+)[ \t]+((\S+).*)/gm)]
    .filter(([, name]) => wanted.test(name))
    .map(([, name, command, program]) => ({ name, command, folder: folderOf(program) }));
}
