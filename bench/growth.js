// Prints how emu390's time and memory grow with ten times the work, from an empty translation cache.
import { EMU390 } from '../scripts/lib/project.js';
import { measure } from './measure.js';
import { prepare } from './prepare.js';
import { emu390 } from './runners.js';
import { commandLine, GROWTH_WORKLOADS, WORKLOADS } from './workloads.js';

/** The smaller scale of each workload. That of `processes` starts 1,000 programs. */
const SCALES = new Map([
  ['lua', 1],
  ['python', 1],
  ['cc1', 1],
  ['processes', 10],
  ['live-mappings', 1],
  ['locks', 1],
  ['msync', 1],
]);

const names = process.argv.length > 2 ? process.argv.slice(2) : [...SCALES.keys()];
if (!names.every((name) => SCALES.has(name))) {
  console.error(`Usage: node bench/growth.js [${[...SCALES.keys()].join('|')}]...`);
  process.exit(2);
}
prepare();
const runner = emu390([process.execPath, EMU390]);

console.log('| Workload | Scale | s | Ten times, s | Ratio | MB | Ten times, MB |');
console.log('| --- | --: | --: | --: | --: | --: | --: |');
for (const workload of [...WORKLOADS, ...GROWTH_WORKLOADS]) {
  const { name } = workload;
  const scale = SCALES.get(name);
  if (!scale || !names.includes(name)) continue;
  const runs = [scale, 10 * scale].map((factor) => measure(commandLine(workload, runner, factor)));
  const failed = runs.find(({ status }) => status !== 0);
  if (failed) throw new Error(`${name} failed:\n${failed.stderr}`);
  const times = [runs[0].seconds, runs[1].seconds, runs[1].seconds / runs[0].seconds].map((time) => time.toFixed(1));
  const peaks = runs.map(({ peakBytes }) => (peakBytes / 1e6).toFixed(0));
  console.log(`| ${[name, scale, ...times, ...peaks].join(' | ')} |`);
}
