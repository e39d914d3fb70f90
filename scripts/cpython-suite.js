// Runs CPython's own test modules in a Debian root, one process each: those named as arguments, or else all.
// A module that does not pass is run on the host too, since only what passes there counts.
// --engine chooses another engine than the native one.
// Results are kept, so a run can be resumed. A named module is always run again, and --fresh forgets all results.
import { spawn } from 'node:child_process';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { CPythonMachine } from './lib/cpython-machine.js';
import { CACHE, EMU390, run, runOrExit, TRANSLATIONS } from './lib/project.js';
import { temporaryFolder } from './lib/temporary-folder.js';

/** @typedef {'passed' | 'skipped' | 'failed' | 'timed out'} Verdict */
/** @typedef {{ guest: Verdict, seconds: number, host?: Verdict }} Result */

const PYTHON = '/usr/bin/python3.11';
const LIBRARY = '/usr/lib/python3.11';
const TESTS = `${LIBRARY}/test`;
const PACKAGES = [
  ...['base-files', 'base-passwd', 'bash', 'coreutils', 'dash', 'g++', 'grep', 'gzip', 'libc-bin', 'netbase', 'procps'],
  ...['sed', 'tar', 'tzdata', 'python3', 'python3-dev', 'python3-venv', 'libpython3.11-testsuite'],
];
const RESULTS = join(CACHE, 'cpython');
const LOGS = join(RESULTS, 'logs');
/** Some tests write into the library, so they get a root of their own. */
const ROOT = join(RESULTS, 'root');
/** Holds only a link to the tests, for the host's Python. */
const HOST_PATH = join(RESULTS, 'host-path');
const HOST_HOME = temporaryFolder();
/** Gives the host's Python a network of its own, with nothing but loopback, as the guest has. */
const ISOLATED = [
  'unshare',
  ...(process.getuid?.() ? ['--map-root-user'] : []),
  '--net',
  'sh',
  '-c',
  'ip link set lo up && exec "$@"',
  'sh',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    jobs: { type: 'string', default: '2' },
    timeout: { type: 'string', default: '900' },
    engine: { type: 'string', default: 'native' },
    fresh: { type: 'boolean' },
  },
});

/**
 * @param {string} log
 * @param {(timeout: AbortSignal) => Promise<boolean>} runModule
 * @returns {Promise<Verdict>}
 */
async function judge(log, runModule) {
  writeFileSync(log, '');
  const timeout = AbortSignal.timeout(Number(values.timeout) * 1000);
  const succeeded = await runModule(timeout);
  if (timeout.aborted) return 'timed out';
  if (/^1 test (skipped|run no tests)/m.test(readFileSync(log, 'utf8'))) return 'skipped';
  return succeeded ? 'passed' : 'failed';
}

/**
 * @param {string} module
 * @returns {Promise<Verdict>}
 */
function runOnHost(module) {
  const log = join(LOGS, `${module}.host.log`);
  const [program, ...args] = [...ISOLATED, PYTHON, '-m', 'test', '--verbose3', module];
  return judge(log, (signal) => {
    const output = openSync(log, 'w');
    const env = { PATH: process.env.PATH, HOME: HOST_HOME, PYTHONPATH: HOST_PATH };
    const child = spawn(program, args, { cwd: HOST_HOME, env, stdio: ['ignore', output, output] });
    closeSync(output);
    signal.addEventListener('abort', () => child.kill('SIGKILL'));
    return new Promise((resolve, reject) => child.on('exit', (status) => resolve(status === 0)).on('error', reject));
  });
}

/** @returns {void} */
function makeRoot() {
  if (existsSync(ROOT)) return;
  const partial = join(temporaryFolder(`${ROOT}-`), 'root');
  runOrExit(process.execPath, [EMU390, 'rootfs', 'create', '--quiet', partial, ...PACKAGES]);
  // The host makes bytecode much faster than each guest would. Some of the files are meant not to compile.
  run(PYTHON, ['-m', 'compileall', '-qq', '-s', partial, '-p', '/', join(partial, LIBRARY)], { stdio: 'ignore' });
  mkdirSync(HOST_PATH, { recursive: true });
  symlinkSync(join(ROOT, TESTS), join(HOST_PATH, 'test'));
  renameSync(partial, ROOT);
}

/**
 * @param {CPythonMachine} machine
 * @param {string} module
 * @returns {Promise<Result>}
 */
async function resultOf(machine, module) {
  const file = join(RESULTS, `${module}.${values.engine}.json`);
  if (positionals.length === 0 && existsSync(file)) return JSON.parse(readFileSync(file, 'utf8'));
  const start = Date.now();
  const guest = await judge(join(LOGS, `${module}.log`), (timeout) => machine.run(module, timeout));
  const seconds = Math.round((Date.now() - start) / 1000);
  const result = { guest, seconds, host: guest === 'passed' ? undefined : await runOnHost(module) };
  writeFileSync(file, JSON.stringify(result));
  console.log(
    `${module}: ${result.guest} in ${result.seconds} s${result.host ? `; on the host it ${result.host}` : ''}`,
  );
  return result;
}

process.env.EMU390_CACHE = TRANSLATIONS;
if (values.fresh) rmSync(RESULTS, { recursive: true, force: true });
mkdirSync(LOGS, { recursive: true });
makeRoot();
const allModules = readdirSync(join(ROOT, TESTS)).flatMap((name) => /^(test_\w+)(\.py)?$/.exec(name)?.[1] ?? []);
const waiting = positionals.length > 0 ? [...positionals] : allModules;
const total = waiting.length;
/** @type {string[]} */
const shortfalls = [];
let passed = 0;

async function work() {
  const machine = new CPythonMachine(['--engine', values.engine, '--root', ROOT, PYTHON], LOGS);
  for (let module = waiting.shift(); module; module = waiting.shift()) {
    const { guest, host } = await resultOf(machine, module);
    if (guest === 'passed') passed++;
    else if (host === 'passed') shortfalls.push(`${module} (${guest})`);
  }
  machine.stop();
}

await Promise.all(Array.from({ length: Number(values.jobs) }, work));
console.log(
  `Of ${total} modules, ${passed} pass, and ${shortfalls.length} more pass only on the host. Logs are in ${LOGS}`,
);
for (const shortfall of shortfalls.sort()) console.log(`  ${shortfall}`);
process.exitCode = shortfalls.length > 0 ? 1 : 0;
