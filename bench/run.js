// Times whole processes under emu390, under qemu-s390x and natively, and prints a Markdown table.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { EMU390 } from '../scripts/lib/project.js';
import { BENCH_CACHE } from './inputs.js';
import { ENVIRONMENT, emptyCache, measure, measureInTurn, median } from './measure.js';
import { prepare } from './prepare.js';
import { emu390, native, qemu } from './runners.js';
import { columnsFor, heading, helloSummary, ordinarySummary, row } from './table.js';
import { commandLine, WORKLOADS } from './workloads.js';

/**
 * @typedef {import('./measure.js').Measurement} Measurement
 * @typedef {import('./runners.js').Runner} Runner
 * @typedef {import('./workloads.js').Workload} Workload
 */

const USAGE = `Usage: npm run bench -- [options] [WORKLOAD...]

Workloads: ${WORKLOADS.map(({ name }) => name).join(' ')}
           "ordinary" stands for the first eight. The default is all.

  --runs N             report the median of N runs (default 3; start-ups run five times as often)
  --scale FACTOR       multiply the work (default 1)
  --node PATH          run emu390 on this Node binary
  --node-option=OPTION pass an option to Node, such as --cpu-prof; repeatable
  --option=OPTION      pass an option to emu390, such as --stats; repeatable
  --cache empty|filled run emu390 only with that translation cache. An empty one is new for each run,
                       and a filled one has seen one untimed run of the workload
  --wasm               add columns "wasm", for emu390 --engine wasm
  --other PATH         add columns "other", for the bin/emu390.js of another checkout
  --no-native          leave out the native runs
  --print RUNNER       run nothing, and print the command lines for emu390, qemu or native`;

const START_UPS = ['python-start', 'hello'];
const CACHES = ['empty', 'filled'];

/**
 * @param {string} problem
 * @returns {never}
 */
function refuse(problem) {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function parseCommandLine() {
  try {
    return parseArgs({
      allowPositionals: true,
      options: {
        runs: { type: 'string', default: '3' },
        scale: { type: 'string', default: '1' },
        node: { type: 'string', default: process.execPath },
        'node-option': { type: 'string', multiple: true, default: [] },
        option: { type: 'string', multiple: true, default: [] },
        cache: { type: 'string' },
        wasm: { type: 'boolean' },
        other: { type: 'string' },
        'no-native': { type: 'boolean' },
        print: { type: 'string' },
        help: { type: 'boolean', short: 'h' },
      },
    });
  } catch (error) {
    return refuse(/** @type {Error} */ (error).message);
  }
}

/**
 * @param {string[]} names
 * @returns {typeof WORKLOADS}
 */
function workloadsNamed(names) {
  if (names.length === 0) return WORKLOADS;
  return names.flatMap((wanted) => {
    const found = WORKLOADS.filter(({ name, ordinary }) => name === wanted || (ordinary && wanted === 'ordinary'));
    return found.length > 0 ? found : refuse(`There is no workload ${JSON.stringify(wanted)}.`);
  });
}

/**
 * @param {string} word
 * @returns {string}
 */
function quoteForShell(word) {
  return /^[\w./:=,+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * A native program of another release may rightly print something else, so only its status is checked.
 * @param {Record<string, Measurement[]>} runs
 * @returns {string | undefined}
 */
function problemWith(runs) {
  for (const [runner, list] of Object.entries(runs)) {
    const failed = list.find(({ status }) => status !== 0);
    if (failed) return `${runner} exited with ${failed.status}: ${failed.stderr.trim()}`;
  }
  const outputs = new Set([...contenders, 'qemu'].flatMap((name) => runs[name].map((run) => run.outputDigest)));
  return outputs.size > 1 ? "the output differs from qemu's" : undefined;
}

/** @returns {void} */
function printMethod() {
  const version = (/** @type {string} */ tool) => execFileSync(tool, ['--version']).toString().split('\n')[0];
  console.log(
    `${cpus()[0].model}, ${availableParallelism()} cores; Node ${version(node[0])}; ${version('qemu-s390x')}`,
  );
  console.log(`Whole-process time and peak memory, median of ${rounds}, scale ${scale}\n`);
}

/**
 * @param {Workload} workload
 * @returns {Record<string, Measurement[]>}
 */
function measureWorkload(workload) {
  const filledCache = emptyCache();
  /** @type {Record<string, () => Measurement>} */
  const trials = {};
  for (const name of [...contenders, ...references]) {
    const command = commandLine(workload, runners[CACHES.includes(name) ? 'emu390' : name], scale);
    const cache = name === 'filled' ? filledCache : undefined;
    trials[name] = () => measure(command, { cache, product: workload.product });
  }
  if (workload.name === 'hello') trials.node = () => measure([...node, '-e', '0']);
  trials.filled?.();
  const runs = measureInTurn(trials, START_UPS.includes(workload.name) ? 5 * rounds : rounds);
  rmSync(filledCache, { recursive: true });
  return runs;
}

/** @returns {void} */
function benchmark() {
  const columns = columnsFor(contenders, references);
  printMethod();
  console.log(heading(columns));
  const notes = [];
  /** @type {import('./table.js').Results[]} */
  const ordinary = [];
  for (const workload of workloads) {
    const runs = measureWorkload(workload);
    const problem = problemWith(runs);
    if (problem) {
      notes.push(`FAILED ${workload.name}: ${problem}`);
      process.exitCode = 1;
      continue;
    }
    const results = Object.fromEntries(Object.entries(runs).map(([name, list]) => [name, median(list)]));
    console.log(row(columns, workload.name, results));
    for (const name of contenders) if (results[name].stderr) process.stderr.write(`${name}:\n${results[name].stderr}`);
    if (workload.ordinary) ordinary.push(results);
    if (results.node) notes.push(...contenders.map((name) => helloSummary(name, results)));
  }
  if (ordinary.length > 1) notes.push(...contenders.map((name) => ordinarySummary(name, ordinary)));
  if (notes.length > 0) console.log(`\n${notes.join('\n')}`);
}

/**
 * The commands share a translation cache, which lasts until it is removed.
 * @param {Runner} runner
 * @returns {void}
 */
function printCommands(runner) {
  const cache = join(BENCH_CACHE, 'translations');
  mkdirSync(cache, { recursive: true, mode: 0o700 });
  const settings = Object.entries({ ...ENVIRONMENT, EMU390_CACHE: cache }).map(([name, value]) => `${name}=${value}`);
  for (const workload of workloads) {
    console.log(['env', ...settings, ...commandLine(workload, runner, scale)].map(quoteForShell).join(' '));
  }
}

const { values: options, positionals } = parseCommandLine();
const [rounds, scale] = [Number(options.runs), Number(options.scale)];
if (!(Number.isInteger(rounds) && rounds > 0 && scale > 0)) refuse('--runs and --scale take numbers above 0.');
if (options.cache !== undefined && !CACHES.includes(options.cache)) refuse('--cache takes empty or filled.');
// npm runs scripts in the repository, wherever the user is.
const other = options.other && resolve(process.env.INIT_CWD ?? '', options.other);
if (other && !existsSync(other)) refuse(`There is no ${other}.`);
const workloads = workloadsNamed(positionals);
const node = [options.node, ...options['node-option']];
/** @type {Record<string, Runner>} */
const rivals = {
  ...(options.wasm && { wasm: emu390([...node, EMU390, ...options.option, '--engine', 'wasm']) }),
  ...(other && { other: emu390([...node, other]) }),
};
/** @type {Record<string, Runner>} */
const runners = { emu390: emu390([...node, EMU390, ...options.option]), ...rivals, qemu, native };
const contenders = [...(options.cache ? [options.cache] : CACHES), ...Object.keys(rivals)];
const references = options['no-native'] ? ['qemu'] : ['qemu', 'native'];

if (options.help) {
  console.log(USAGE);
} else {
  prepare(workloads);
  if (options.print === undefined) benchmark();
  else printCommands(runners[options.print] ?? refuse('--print takes emu390, qemu or native.'));
}
