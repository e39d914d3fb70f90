// Prints how emu390's time and memory grow with ten times the work.
import { installTools } from '../scripts/lib/host-tools.js';
import { REQUIREMENTS, runOrExit } from '../scripts/lib/project.js';
import { measure } from './measure.js';
import { emu390 } from './runners.js';
import { WORKLOADS } from './workloads.js';

/** The smaller scale of each workload. That of `processes` starts 1,000 programs. */
const SCALES = new Map([
  ['lua', 1],
  ['python', 1],
  ['cc1', 1],
  ['processes', 10],
]);

if (!installTools(REQUIREMENTS.benchTools)) process.exit(1);
runOrExit(process.execPath, ['scripts/debian-root.js']);
const runner = emu390([process.execPath], []);

console.log('| Workload | Scale | s | Ten times, s | Ratio | MB | Ten times, MB |');
console.log('| --- | --: | --: | --: | --: | --: | --: |');
for (const { name, command } of WORKLOADS) {
  const scale = SCALES.get(name);
  if (!scale) continue;
  const runs = [scale, 10 * scale].map((factor) => measure([...runner.launcher, ...command(runner, factor)]));
  const failed = runs.find(({ status }) => status !== 0);
  if (failed) throw new Error(`${name} failed:\n${failed.stderr}`);
  const times = [runs[0].seconds, runs[1].seconds, runs[1].seconds / runs[0].seconds].map((time) => time.toFixed(1));
  const peaks = runs.map(({ peakBytes }) => (peakBytes / 1e6).toFixed(0));
  console.log(`| ${[name, scale, ...times, ...peaks].join(' | ')} |`);
}
