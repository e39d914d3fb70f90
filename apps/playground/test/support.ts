import { mkdtempSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { serveSite } from '../site.js';
import { launchChromium, screenOf, untilStatus } from './browser.js';

const PATIENCE = { timeout: 60_000 };

/** Builds and serves the site for a group of tests. The result opens it, and fails a test in which the page misbehaves. */
export function useSite(): (viewport?: { width: number; height: number }) => Promise<Page> {
  let [outDir, url] = ['', ''];
  let browser: Browser;
  let closeSite: () => Promise<void>;
  beforeAll(async () => {
    outDir = mkdtempSync(join(tmpdir(), 'emu390-site-'));
    ({ url, close: closeSite } = await serveSite({ outDir, port: 0 }));
    browser = await launchChromium();
  });
  afterAll(async () => {
    await browser?.close();
    await closeSite?.();
    rmSync(outDir, { recursive: true });
  });
  return async (viewport = { width: 1400, height: 900 }): Promise<Page> => {
    const page = await browser.newPage({ viewport });
    const faults: string[] = [];
    page.setDefaultTimeout(PATIENCE.timeout);
    page.on('pageerror', ({ message }) => faults.push(message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('request', (request) => {
      if (!request.url().startsWith(url) && !/^(blob|data):/.test(request.url())) faults.push(request.url());
    });
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    await untilStatus(page, 'Ready');
    return page;
  };
}

export function press(page: Page, name: string): Promise<void> {
  return page.getByRole('button', { name, exact: true }).click();
}

export function toggle(page: Page, plugin: string): Promise<void> {
  return page.getByRole('switch', { name: new RegExp(`^${plugin}`) }).click();
}

export function alertOf(page: Page): Promise<string> {
  return page.getByRole('alert').innerText();
}

/** @returns The path of what the button saves. */
export async function download(page: Page, button: string): Promise<string> {
  const started = page.waitForEvent('download');
  await press(page, button);
  return (await started).path();
}

export function blankImage(size: number, name: string = 'disk.img'): string {
  const file = join(scratchFolder({ [name]: '' }), name);
  truncateSync(file, size);
  return file;
}

export function expectScreen(page: Page, text: string | RegExp): Promise<void> {
  return expect.poll(() => screenOf(page), PATIENCE).toMatch(text);
}

/** Shows a view, and waits for it to have this text. */
export async function expectView(page: Page, name: string, text: string | RegExp): Promise<void> {
  await page.getByRole('tab', { name }).click();
  await expect.poll(() => page.getByRole('tabpanel').innerText(), PATIENCE).toMatch(text);
}

/** Waits for the shell's prompt, and gives it a line. */
export async function enter(page: Page, line: string): Promise<void> {
  await expectScreen(page, /#$/);
  await page.getByRole('textbox', { name: 'Terminal input' }).focus();
  await page.keyboard.insertText(line);
  await page.keyboard.press('Enter');
}

export async function drop(page: Page, ...paths: string[]): Promise<void> {
  const files = paths.map((path) => [basename(path), readFileSync(path, 'base64')]);
  await page.evaluate((encoded) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of encoded) {
      dataTransfer.items.add(new File([Uint8Array.from(atob(text), (byte) => byte.charCodeAt(0))], name));
    }
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, files);
}
