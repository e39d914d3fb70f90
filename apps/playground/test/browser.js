// Drives the playground as a user does, for the tests and the benchmark.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

/** @typedef {import('playwright-core').Page} Page */

/** Chromium should talk to nobody but the site. */
const FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-first-run',
];

/** @returns {Promise<import('playwright-core').Browser>} */
export function launchChromium() {
  const executablePath = process.env.PATH?.split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find(existsSync);
  if (!executablePath) throw new Error('there is no chromium on PATH');
  return chromium.launch({ executablePath, args: FLAGS });
}

/**
 * @param {Page} page
 * @param {'Program' | 'Root' | 'Disk'} kind
 * @param {string | string[]} files
 * @returns {Promise<void>}
 */
export async function choose(page, kind, files) {
  const chooser = page.waitForEvent('filechooser');
  await page.getByRole('button', { name: `${kind}…` }).click();
  await (await chooser).setFiles(files);
}

/**
 * @param {Page} page
 * @param {string | RegExp} text
 * @returns {Promise<void>}
 */
export function untilStatus(page, text) {
  return page.getByRole('status').filter({ hasText: text }).waitFor();
}

/**
 * @param {Page} page
 * @returns {Promise<string>} The rows of the terminal that can be seen.
 */
export async function screenOf(page) {
  const rows = await page.locator('.xterm-rows > div').allTextContents();
  return rows
    .map((row) => row.replaceAll('\u00a0', ' ').trimEnd())
    .join('\n')
    .trimEnd();
}
