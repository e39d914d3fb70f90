// Writes each package's public API, without comments or private members, to api/. `--check` only compares.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import ts from 'typescript';
import { workspacePackages } from './lib/packages.js';
import { REPOSITORY, run, runOrExit } from './lib/project.js';
import { temporaryFolder } from './lib/temporary-folder.js';

const REPORTS = join(REPOSITORY, 'api');

/**
 * @param {string} file
 * @returns {string}
 */
function publicPartOf(file) {
  const source = ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest);
  const declarations = ts.createPrinter({ removeComments: true }).printFile(source);
  return declarations
    .replace(/^ +private (?!constructor).*\n/gm, '')
    .replace(/-[\w-]{8}\.js(?=['"])/g, '.js')
    .replace(/^export \{ (.*) \}/gm, (_, names) => `export {\n    ${names.replaceAll(', ', ',\n    ')},\n}`);
}

/**
 * @param {string} folder
 * @returns {void}
 */
function writeReports(folder) {
  for (const { directory } of workspacePackages()) {
    const files = readdirSync(join(directory, 'dist')).filter((name) => name.endsWith('.d.ts'));
    const parts = files.map(
      (name) => `// ${name.replace(/-[\w-]{8}\./, '.')}\n${publicPartOf(join(directory, 'dist', name))}`,
    );
    writeFileSync(join(folder, `${basename(directory)}.api.txt`), parts.sort().join('\n'));
  }
}

/**
 * @param {string} folder
 * @returns {string}
 */
function contentsOf(folder) {
  return JSON.stringify(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

runOrExit(process.execPath, ['scripts/build-types.js']);
if (process.argv.includes('--check')) {
  const current = temporaryFolder();
  writeReports(current);
  if (contentsOf(REPORTS) !== contentsOf(current)) {
    run('diff', ['-ruN', REPORTS, current]);
    console.error('The public API changed. If that is meant, run npm run api-report and commit api/.');
    process.exitCode = 1;
  }
} else {
  rmSync(REPORTS, { recursive: true, force: true });
  mkdirSync(REPORTS);
  writeReports(REPORTS);
}
