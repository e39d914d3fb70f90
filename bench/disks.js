// Sets the speed of a disk against the host's own dd, and the memory for a huge image against that for a small one.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEBIAN_ROOT, EMU390, runOrExit } from '../scripts/lib/project.js';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';
import { measure, measureInTurn, median } from './measure.js';
import { prepare } from './prepare.js';

const MEBIBYTE = 2 ** 20;
const [mebibytes = 2048, rounds = 3] = process.argv.slice(2).map(Number);
if (![mebibytes, rounds].every((value) => Number.isInteger(value) && value > 0)) {
  console.error('Usage: npm run bench:disks -- [MEBIBYTES [RUNS]]');
  process.exit(2);
}
prepare();
const folder = temporaryFolder();

/**
 * @param {string} name
 * @param {number} size
 * @returns {string}
 */
function sparseImage(name, size) {
  const image = join(folder, name);
  writeFileSync(image, '');
  truncateSync(image, size);
  return image;
}

/**
 * @param {string} image
 * @param {string[]} command
 * @returns {string[]}
 */
function inGuest(image, command) {
  return [process.execPath, EMU390, '--root', DEBIAN_ROOT, '--disk', image, ...command];
}

/**
 * @param {Record<string, string[]>} commands
 * @returns {import('./measure.js').Measurement[][]} Each command's runs.
 */
function measureAll(commands) {
  const trials = Object.entries(commands).map(([name, command]) => [name, () => measure(command)]);
  const runs = Object.values(measureInTurn(Object.fromEntries(trials), rounds));
  const failed = runs.flat().find(({ status }) => status !== 0);
  if (failed) throw new Error(`a run failed:\n${failed.stderr}`);
  return runs;
}

/**
 * @param {import('./measure.js').Measurement[]} runs
 * @returns {number} The median, in MiB/s, by dd's own clock, which leaves out start-up.
 */
function rateOf(runs) {
  const rates = runs.map(({ stderr }) => mebibytes / Number(/copied, (\S+) s/.exec(stderr)?.[1]));
  return rates.sort((one, other) => one - other)[(rates.length - 1) >> 1];
}

const image = sparseImage('dd.img', mebibytes * MEBIBYTE);
/** @type {Record<string, (disk: string) => string[]>} */
const TRANSFERS = {
  write: (disk) => ['if=/dev/zero', `of=${disk}`, 'conv=notrunc'],
  'write, then fsync': (disk) => ['if=/dev/zero', `of=${disk}`, 'conv=notrunc,fsync'],
  read: (disk) => [`if=${disk}`, 'of=/dev/null'],
};
const dd = ['dd', 'bs=1M', `count=${mebibytes}`];
// Whoever wrote first would otherwise pay for allocating the file.
runOrExit('dd', [...dd.slice(1), ...TRANSFERS['write, then fsync'](image), 'status=none']);

console.log(`| ${dd.join(' ')} | emu390 MiB/s | host MiB/s | emu390 ÷ host |\n| --- | --: | --: | --: |`);
for (const [name, operands] of Object.entries(TRANSFERS)) {
  const commands = { guest: inGuest(image, [...dd, ...operands('/dev/sda')]), host: [...dd, ...operands(image)] };
  const [guest, host] = measureAll(commands).map(rateOf);
  console.log(`| ${name} | ${guest.toFixed(0)} | ${host.toFixed(0)} | ${(guest / host).toFixed(2)} |`);
}

const partition = ['sh', '-c', 'printf "label: gpt\\n,16M\\n,\\n" | sfdisk -q /dev/sda && test -b /dev/sda2'];
const [small, huge] = measureAll({
  small: inGuest(sparseImage('small.img', 64 * MEBIBYTE), partition),
  huge: inGuest(sparseImage('huge.img', 2 ** 42), partition),
}).map((runs) => median(runs).peakBytes / MEBIBYTE);
console.log('\n| Peak memory | 64 MiB image | 4 TiB image | ratio |\n| --- | --: | --: | --: |');
console.log(`| sfdisk | ${small.toFixed(0)} MiB | ${huge.toFixed(0)} MiB | ${(huge / small).toFixed(2)} |`);
