// Times lua in the playground, in Chromium, against the same run of the command in Node.
import { execFileSync } from 'node:child_process';
import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { serveSite } from '../apps/playground/site.js';
import { choose, launchChromium, screenOf, untilStatus } from '../apps/playground/test/browser.js';
import { packDebianRoot } from '../apps/playground/test/debian-tarball.js';
import { installTools } from '../scripts/lib/host-tools.js';
import { DEBIAN_ROOT, EMU390, REPOSITORY, runOrExit } from '../scripts/lib/project.js';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';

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
if (!installTools({ chromium: 'chromium', tar: 'tar' })) process.exit(1);
runOrExit(process.execPath, ['scripts/debian-root.js']);

const folder = temporaryFolder();
const tarball = packDebianRoot(join(folder, 'debian.tar'));
copyFileSync(join(REPOSITORY, 'bench/programs/mix.lua'), join(folder, 'mix.lua'));
writeFileSync(join(folder, 'timed'), SCRIPT, { mode: 0o755 });

/** @returns {string} */
function runInNode() {
  const options = ['--root', DEBIAN_ROOT, '--mount', `${folder}:/root:ro`, '--cwd', '/root'];
  return execFileSync(process.execPath, [EMU390, ...options, './timed'], { encoding: 'utf8' });
}

/**
 * A new browser each time, so that it has compiled nothing before.
 * @param {string} url
 * @returns {Promise<string>}
 */
async function runInChromium(url) {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(PATIENCE);
    await page.goto(url);
    await choose(page, 'Root', tarball);
    await page.getByText(/#\s*$/).waitFor();
    await choose(page, 'Program', [join(folder, 'mix.lua'), join(folder, 'timed')]);
    await untilStatus(page, 'Exited with status 0');
    await page.getByText('took').waitFor();
    return await screenOf(page);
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
const ratios = [];
try {
  console.log('| Node   | Chromium | Ratio |\n| ------ | -------- | ----- |');
  for (let round = 0; round < runs; round++) {
    const [node, browser] = [parse(runInNode()), parse(await runInChromium(site.url))];
    if (node.digest !== browser.digest) throw new Error('lua printed one thing in Node and another in Chromium');
    ratios.push(browser.seconds / node.seconds);
    console.log(`| ${node.seconds.toFixed(2)} s | ${browser.seconds.toFixed(2)} s   | ${ratios[round].toFixed(2)}  |`);
  }
} finally {
  await site.close();
}
const median = ratios.sort((a, b) => a - b)[runs >> 1];
console.log(`\nlua takes ${median.toFixed(2)} times as long in Chromium as in Node (the median of ${runs}).`);
