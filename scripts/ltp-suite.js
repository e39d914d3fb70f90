// Runs the Linux Test Project's runtest/syscalls from a source tree that was built for s390x: the cases named after the
// tree, where * matches anything, or else all. Each gets a machine of its own under --root. Many would harm a real
// system, so none is ever run on the host.
// Results are kept, so a run can be resumed. A named case is always run again, and --fresh forgets all results.
import { spawn } from 'node:child_process';
import { closeSync, existsSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { readCases } from './lib/ltp-cases.js';
import { CACHE, EMU390, REPOSITORY, runOrExit, TRANSLATIONS } from './lib/project.js';
import { temporaryFolder } from './lib/temporary-folder.js';

/** @typedef {import('./lib/ltp-cases.js').Case} Case */
/** @typedef {'passed' | 'skipped' | 'failed' | 'timed out' | 'not built'} Verdict */

const PACKAGES = ['base-files', 'base-passwd', 'bash', 'coreutils', 'dash', 'grep', 'libc-bin', 'netbase', 'sed'];
const RESULTS = join(CACHE, 'ltp/results');
/** The cases run as root and may write anywhere, so they get a root of their own. */
const ROOT = join(CACHE, 'ltp/root');
/** Where a case finds its program and the files that go with it, as if the suite were installed. */
const [INSTALLED, PROGRAMS] = ['/opt/ltp', '/opt/ltp/testcases/bin'];
const CONFIGURATION = `${INSTALLED}/kernel.config`;
/** The suite's own time limits are meant for a real machine that has nothing else to do. */
const PATIENCE = 4;
/** Some cases repeat a race for minutes. */
const RUNTIME_SHARE = 0.25;
/** The exit status of a case that finds nothing to test. */
const SKIPPED = 32;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    jobs: { type: 'string', default: '6' },
    timeout: { type: 'string', default: '300' },
    'stop-after': { type: 'string', default: 'Infinity' },
    engine: { type: 'string', default: 'native' },
    fresh: { type: 'boolean' },
  },
});
const [givenTree = '', ...patterns] = positionals;
const tree = resolve(process.env.INIT_CWD ?? '', givenTree);
if (!givenTree || !existsSync(join(tree, 'runtest/syscalls'))) {
  console.error('usage: npm run test:ltp -- SOURCE_TREE [CASE...], where the tree has runtest/syscalls');
  process.exit(2);
}

/** @returns {void} */
function makeRoot() {
  if (existsSync(ROOT)) return;
  const partial = join(temporaryFolder(`${ROOT}-`), 'root');
  runOrExit(process.execPath, [EMU390, 'rootfs', 'create', '--quiet', partial, ...PACKAGES]);
  renameSync(partial, ROOT);
}

/** @type {(testCase: Case, extension: string) => string} */
const fileOf = ({ name }, extension) => join(RESULTS, `${name}.${values.engine}.${extension}`);

/**
 * @param {Case} testCase
 * @returns {Promise<Verdict>}
 */
async function judge(testCase) {
  if (testCase.folder === undefined) return 'not built';
  const machine = [
    '--engine',
    values.engine,
    '--root',
    ROOT,
    '--mount',
    `${join(tree, testCase.folder)}:${PROGRAMS}:ro`,
    '--mount',
    `${join(REPOSITORY, 'scripts/ltp-kernel.config')}:${CONFIGURATION}:ro`,
  ];
  const variables = [
    `PATH=${PROGRAMS}:/usr/sbin:/usr/bin:/sbin:/bin`,
    `LTPROOT=${INSTALLED}`,
    `KCONFIG_PATH=${CONFIGURATION}`,
    `LTP_TIMEOUT_MUL=${PATIENCE}`,
    `LTP_RUNTIME_MUL=${RUNTIME_SHARE}`,
  ].flatMap((text) => ['-E', text]);
  // A case that a signal kills leaves its shell to say so.
  const command = ['/bin/sh', '-c', `${testCase.command}; exit`];
  const log = openSync(fileOf(testCase, 'log'), 'w');
  const child = spawn(process.execPath, [EMU390, ...machine, ...variables, '--cwd', '/tmp', ...command], {
    env: { EMU390_CACHE: TRANSLATIONS },
    stdio: ['ignore', log, log],
    timeout: Number(values.timeout) * 1000,
    killSignal: 'SIGKILL',
  });
  closeSync(log);
  const status = await new Promise((done, failed) => child.on('exit', done).on('error', failed));
  // The suite has a time limit of its own for each case.
  if (child.killed || /Test timeouted|Test killed! \(timeout/.test(readFileSync(fileOf(testCase, 'log'), 'latin1')))
    return 'timed out';
  return status === 0 ? 'passed' : status === SKIPPED ? 'skipped' : 'failed';
}

/** @type {(testCase: Case) => string} */
const keptVerdict = (testCase) =>
  existsSync(fileOf(testCase, 'verdict')) ? readFileSync(fileOf(testCase, 'verdict'), 'utf8') : 'not run';

if (values.fresh) rmSync(RESULTS, { recursive: true, force: true });
mkdirSync(RESULTS, { recursive: true });
makeRoot();
const cases = readCases(tree, patterns);
const waiting = cases.filter((testCase) => patterns.length > 0 || keptVerdict(testCase).startsWith('not '));
const lastStart = Date.now() + Number(values['stop-after']) * 1000;

async function work() {
  for (let testCase = waiting.shift(); testCase && Date.now() < lastStart; testCase = waiting.shift()) {
    const start = Date.now();
    const verdict = await judge(testCase);
    writeFileSync(fileOf(testCase, 'verdict'), verdict);
    console.log(`${testCase.name}: ${verdict} in ${((Date.now() - start) / 1000).toFixed(1)} s`);
  }
}

await Promise.all(Array.from({ length: Number(values.jobs) }, work));
const verdicts = cases.map(keptVerdict);
const counts = [...new Set(verdicts)].sort().map((kind) => `${verdicts.filter((one) => one === kind).length} ${kind}`);
console.log(`Of ${cases.length} cases: ${counts.join(', ')}. Logs are in ${RESULTS}`);
process.exitCode = verdicts.every((verdict) => verdict === 'passed' || verdict === 'skipped') ? 0 : 1;
