// Times whole processes under emu390, under qemu-s390x and natively, and prints a Markdown table.
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { installTools } from '../scripts/lib/host-tools.js';
import { REQUIREMENTS, runOrExit } from '../scripts/lib/project.js';
import { ENVIRONMENT, measureInTurn, median } from './measure.js';
import { emu390, native, qemu } from './runners.js';
import { WORKLOADS } from './workloads.js';

/** @typedef {import('./measure.js').Measurement} Measurement */

const USAGE = `Usage: npm run bench -- [options] [WORKLOAD...]

Workloads: ${WORKLOADS.map(({ name }) => name).join(' ')}
           "ordinary" stands for the first eight. The default is all.

  --runs N             report the median of N runs (default 3; start-ups run five times as often)
  --scale FACTOR       multiply the work (default 1)
  --node PATH          run emu390 on this Node binary
  --node-option=OPTION pass an option to Node, such as --cpu-prof; repeatable
  --option=OPTION      pass an option to emu390, such as --stats; repeatable
  --no-native          leave out the native runs
  --print RUNNER       run nothing, and print the command lines for emu390, qemu or native`;

const START_UPS = ['python-start', 'hello'];
const COLUMNS = [
  ...['Workload'.padEnd(12), 'emu390 s', 'qemu s', 'native s', 'qemu ÷ emu390', 'emu390 ÷ native'],
  ...['emu390 CPU s', 'emu390 MB', 'qemu MB', 'native MB'],
];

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
 * @param {string[]} cells
 * @returns {void}
 */
function printRow(cells) {
  const padded = cells.map((cell, index) => cell[index === 0 ? 'padEnd' : 'padStart'](COLUMNS[index].length));
  console.log(`| ${padded.join(' | ')} |`);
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
  const outputs = new Set([...runs.emu390, ...runs.qemu].map(({ outputDigest }) => outputDigest));
  return outputs.size > 1 ? "the output differs from qemu's" : undefined;
}

/**
 * @param {string} name
 * @param {Measurement} ours
 * @param {Measurement} theirs
 * @param {Measurement | undefined} host
 * @returns {void}
 */
function printResult(name, ours, theirs, host) {
  const all = [ours, theirs, host];
  printRow([
    name,
    ...all.map((run) => run?.seconds.toFixed(3) ?? ''),
    (theirs.seconds / ours.seconds).toFixed(2),
    host ? (ours.seconds / host.seconds).toFixed(1) : '',
    ours.cpuSeconds.toFixed(2),
    ...all.map((run) => (run ? (run.peakBytes / 1e6).toFixed(0) : '')),
  ]);
  process.stderr.write(ours.stderr);
}

/** @returns {void} */
function printHeading() {
  const version = (/** @type {string} */ tool) => execFileSync(tool, ['--version']).toString().split('\n')[0];
  console.log(
    `${cpus()[0].model}, ${availableParallelism()} cores; Node ${version(node[0])}; ${version('qemu-s390x')}`,
  );
  console.log(`Whole-process time and peak memory, median of ${rounds}, scale ${scale}\n`);
  printRow(COLUMNS);
  printRow(COLUMNS.map(({ length }, index) => '-'.repeat(length - 1) + (index === 0 ? '-' : ':')));
}

/**
 * @param {(typeof WORKLOADS)[number]} workload
 * @param {import('./runners.js').Runner} runner
 * @returns {string[]}
 */
function commandOf(workload, runner) {
  return [...runner.launcher, ...workload.command(runner, scale)];
}

/** @returns {void} */
function benchmark() {
  printHeading();
  const notes = [];
  const ordinaryRatios = [];
  for (const workload of workloads) {
    const { name } = workload;
    const commands = Object.fromEntries(Object.keys(runners).map((key) => [key, commandOf(workload, runners[key])]));
    if (name === 'hello') commands.node = [...node, '-e', '0'];
    const runs = measureInTurn(commands, START_UPS.includes(name) ? 5 * rounds : rounds);
    const problem = problemWith(runs);
    if (problem) {
      notes.push(`FAILED ${name}: ${problem}`);
      process.exitCode = 1;
      continue;
    }
    const [ours, theirs] = [median(runs.emu390), median(runs.qemu)];
    printResult(name, ours, theirs, runs.native && median(runs.native));
    if (workload.ordinary) ordinaryRatios.push(theirs.seconds / ours.seconds);
    if (runs.node) {
      const extra = 1000 * (ours.seconds - median(runs.node).seconds);
      notes.push(`A static hello world takes ${extra.toFixed(0)} ms more than node -e 0.`);
    }
  }
  if (ordinaryRatios.length > 1) {
    const mean = ordinaryRatios.reduce((product, ratio) => product * ratio) ** (1 / ordinaryRatios.length);
    const figures = `geometric mean ${mean.toFixed(2)}, lowest ${Math.min(...ordinaryRatios).toFixed(2)}`;
    notes.push(`qemu ÷ emu390 over ${ordinaryRatios.length} ordinary programs: ${figures}.`);
  }
  if (notes.length > 0) console.log(`\n${notes.join('\n')}`);
}

const { values: options, positionals } = parseCommandLine();
const [rounds, scale] = [Number(options.runs), Number(options.scale)];
if (!(Number.isInteger(rounds) && rounds > 0 && scale > 0)) refuse('--runs and --scale take numbers above 0.');
const workloads = workloadsNamed(positionals);
const node = [options.node, ...options['node-option']];
/** @type {Record<string, import('./runners.js').Runner>} */
const runners = { emu390: emu390(node, options.option), qemu, ...(options['no-native'] ? {} : { native }) };

if (options.help) {
  console.log(USAGE);
} else {
  if (!installTools(REQUIREMENTS.benchTools)) process.exit(1);
  runOrExit(process.execPath, ['scripts/debian-root.js']);
  if (options.print === undefined) {
    benchmark();
  } else {
    const runner = runners[options.print] ?? refuse('--print takes emu390, qemu or native.');
    const settings = Object.entries(ENVIRONMENT).map(([name, value]) => `${name}=${value}`);
    for (const workload of workloads) {
      console.log(['env', ...settings, ...commandOf(workload, runner)].map(quoteForShell).join(' '));
    }
  }
}
