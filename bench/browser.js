// Times lua in the playground, in Chromium, against the same run of the command in Node, with the same engine.
import { spawnSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { serveSite } from '../apps/playground/site.js';
import { choose, launchChromium, screenOf, untilStatus } from '../apps/playground/test/browser.js';
import { packDebianRoot } from '../apps/playground/test/debian-tarball.js';
import { installTools } from '../scripts/lib/host-tools.js';
import { DEBIAN_ROOT, EMU390, REPOSITORY, runOrExit } from '../scripts/lib/project.js';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';
import { avoidUsersCache } from './prepare.js';

/** @typedef {{ digest: string, seconds: number, cpuSeconds: number }} Run */

/** The guest times itself, which leaves out the start of Node and the unpacking of the root alike. */
const SCRIPT = `#!/bin/bash
exec 2>&1
set -o pipefail
TIMEFORMAT='took %R'
time lua5.4 mix.lua 10 | md5sum
`;
const PATIENCE = 600_000;

const { values } = parseArgs({ options: { runs: { type: 'string', default: '5' } } });
const runs = Number(values.runs);
if (!Number.isInteger(runs) || runs < 1) throw new RangeError('--runs takes a whole number above 0');
if (!installTools({ chromium: 'chromium', tar: 'tar', '/usr/bin/time': 'time' })) process.exit(1);
avoidUsersCache();
runOrExit(process.execPath, ['scripts/debian-root.js']);

const folder = temporaryFolder();
const tarball = packDebianRoot(join(folder, 'debian.tar'));
copyFileSync(join(REPOSITORY, 'bench/programs/mix.lua'), join(folder, 'mix.lua'));
writeFileSync(join(folder, 'timed'), SCRIPT, { mode: 0o755 });

/** @returns {Run} */
function runInNode() {
  const options = [
    '--engine',
    'wasm',
    '--root',
    DEBIAN_ROOT,
    '--mount',
    `${folder}:/root:ro`,
    '--cwd',
    '/root',
    './timed',
  ];
  const { stdout, stderr } = spawnSync('/usr/bin/time', ['-f', '%U %S', process.execPath, EMU390, ...options]);
  const [user, system] = String(stderr).split(' ').map(Number);
  return { ...parse(`${stdout}${stderr}`), cpuSeconds: user + system };
}

/**
 * A new browser each time, so that it has compiled nothing before.
 * @param {string} url
 * @returns {Promise<Run>}
 */
async function runInChromium(url) {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(PATIENCE);
    await page.goto(url);
    await choose(page, 'Root', tarball);
    await page.getByText('root@emu390').waitFor();
    const devTools = await browser.newBrowserCDPSession();
    const cpuSoFar = async () =>
      (await devTools.send('SystemInfo.getProcessInfo')).processInfo.reduce((sum, { cpuTime }) => sum + cpuTime, 0);
    const before = await cpuSoFar();
    await choose(page, 'Program', [join(folder, 'mix.lua'), join(folder, 'timed')]);
    await untilStatus(page, 'Exited with status 0');
    await page.getByText('took').waitFor();
    return { ...parse(await screenOf(page)), cpuSeconds: (await cpuSoFar()) - before };
  } finally {
    await browser.close();
  }
}

/**
 * @param {string} output
 * @returns {{ digest: string, seconds: number }}
 */
function parse(output) {
  const [, digest, seconds] = /^(\w{32}) .*\ntook ([\d.]+)/m.exec(output) ?? [];
  if (!digest) throw new Error(`the guest printed: ${output}`);
  return { digest, seconds: Number(seconds) };
}

const site = await serveSite({ outDir: join(folder, 'site'), port: 0 });
/** @type {number[][]} */
const rows = [];
const HEADINGS = ['Node, s', 'Chromium, s', 'Ratio', 'Node, CPU s', 'Chromium, CPU s', 'Ratio'];
/** @type {(label: string, cells: (string | number)[]) => void} */
const printRow = (label, cells) => {
  const texts = cells.map((cell) => (typeof cell === 'number' ? cell.toFixed(2) : cell));
  console.log(label.padEnd(6), ...texts.map((text, column) => text.padStart(HEADINGS[column].length + 2)));
};
try {
  printRow('Round', HEADINGS);
  while (rows.length < runs) {
    const [node, page] = [runInNode(), await runInChromium(site.url)];
    if (node.digest !== page.digest) throw new Error('lua printed one thing in Node and another in Chromium');
    const row = [node.seconds, page.seconds, page.seconds / node.seconds];
    row.push(node.cpuSeconds, page.cpuSeconds, page.cpuSeconds / node.cpuSeconds);
    printRow(String(rows.push(row)), row);
  }
} finally {
  await site.close();
}
const medians = HEADINGS.map((_, column) => rows.map((row) => row[column]).sort((a, b) => a - b)[runs >> 1]);
printRow('Median', medians);
