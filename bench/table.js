// The Markdown table and the summaries that the benchmark prints.

/**
 * @typedef {Record<string, import('./measure.js').Measurement>} Results One workload's median runs, by who ran it.
 * @typedef {{ title: string, cell: (results: Results) => string }} Column
 */

const NAME_WIDTH = 12;

/**
 * @param {Results} results
 * @param {string} contender
 * @returns {number}
 */
function speedOf(results, contender) {
  return results.qemu.seconds / results[contender].seconds;
}

/**
 * @param {string[]} contenders The ways in which emu390 is run.
 * @param {string[]} references qemu, and perhaps native.
 * @returns {Column[]}
 */
export function columnsFor(contenders, references) {
  /** @type {(names: string[], title: string, digits: number, figure: (results: Results, name: string) => number) => Column[]} */
  const group = (names, title, digits, figure) =>
    names.map((name) => ({
      title: title.replace('%', () => name),
      cell: (results) => figure(results, name).toFixed(digits),
    }));
  const all = [...contenders, ...references];
  const besideNative = references.includes('native') ? contenders : [];
  return [
    ...group(all, '% s', 3, (results, name) => results[name].seconds),
    ...group(contenders, 'qemu ÷ %', 2, speedOf),
    ...group(besideNative, '% ÷ native', 1, (results, name) => results[name].seconds / results.native.seconds),
    ...group(contenders, '% CPU s', 2, (results, name) => results[name].cpuSeconds),
    ...group(all, '% MB', 0, (results, name) => results[name].peakBytes / 1e6),
  ];
}

/**
 * @param {Column[]} columns
 * @returns {string}
 */
export function heading(columns) {
  const titles = ['Workload'.padEnd(NAME_WIDTH), ...columns.map(({ title }) => title)];
  const rules = ['-'.repeat(NAME_WIDTH), ...columns.map(({ title }) => ':'.padStart(title.length, '-'))];
  return `${line(titles)}\n${line(rules)}`;
}

/**
 * @param {Column[]} columns
 * @param {string} workload
 * @param {Results} results
 * @returns {string}
 */
export function row(columns, workload, results) {
  return line([workload.padEnd(NAME_WIDTH), ...columns.map(({ title, cell }) => cell(results).padStart(title.length))]);
}

/**
 * @param {string} contender
 * @param {Results[]} ordinary
 * @returns {string}
 */
export function ordinarySummary(contender, ordinary) {
  const speeds = ordinary.map((results) => speedOf(results, contender));
  const mean = speeds.reduce((product, speed) => product * speed) ** (1 / speeds.length);
  const figures = `geometric mean ${mean.toFixed(2)}, lowest ${Math.min(...speeds).toFixed(2)}`;
  return `qemu ÷ ${contender} over ${speeds.length} ordinary programs: ${figures}.`;
}

/**
 * @param {string} contender
 * @param {Results} hello
 * @returns {string}
 */
export function helloSummary(contender, hello) {
  const extra = 1000 * (hello[contender].seconds - hello.node.seconds);
  return `A static hello world, ${contender}: ${extra.toFixed(0)} ms more than node -e 0.`;
}

/**
 * @param {string[]} cells
 * @returns {string}
 */
function line(cells) {
  return `| ${cells.join(' | ')} |`;
}
