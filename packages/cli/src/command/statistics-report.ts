import type { S390xCpu } from '@emu390/cpu-s390x';

const LABEL_WIDTH = 26;
const VALUE_WIDTH = 16;

/** What `--stats` prints. Every counter and timer that the CPU reports gets a line. */
export function formatStatistics(cpu: S390xCpu, runMilliseconds: number): string {
  const { interpretedInstructions, compiledInstructions, milliseconds, ...counters } = cpu.statistics();
  const instructions = interpretedInstructions + compiledInstructions;
  const timeLine = ([name, time]: [string, number]): string =>
    line(`  ${inWords(name)}`, `${withCommas(time)} ms`, percentage(time, runMilliseconds));
  return [
    cpu.engine ? line('engine', cpu.engine.name, `  (${cpu.engine.reason})`) : '',
    line('instructions', withCommas(instructions)),
    line('  in compiled code', withCommas(compiledInstructions), percentage(compiledInstructions, instructions)),
    line('  interpreted', withCommas(interpretedInstructions), percentage(interpretedInstructions, instructions)),
    ...Object.entries(counters).map(([name, count]) => line(inWords(name), withCommas(count))),
    line('time', `${withCommas(runMilliseconds)} ms`),
    ...Object.entries(milliseconds).map(timeLine),
    line('peak memory', `${withCommas((process.resourceUsage().maxRSS * 1024) / 1e6)} MB`),
  ].join('');
}

function line(label: string, value: string, share: string = ''): string {
  return `${`${label.padEnd(LABEL_WIDTH)}${value.padStart(VALUE_WIDTH)}${share.padStart(9)}`.trimEnd()}\n`;
}

function inWords(name: string): string {
  return name.replace(/(?<=[a-z\d])[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`).replace(/\btlb\b/, 'TLB');
}

function withCommas(value: number): string {
  return value.toFixed(0).replace(/\B(?=(\d{3})+$)/g, ',');
}

function percentage(part: number, whole: number): string {
  return `${(whole > 0 ? (100 * part) / whole : 0).toFixed(2)}%`;
}
