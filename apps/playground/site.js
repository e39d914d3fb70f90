import { fileURLToPath } from 'node:url';
import { build, preview } from 'vite';

const APP = fileURLToPath(new URL('.', import.meta.url));

/**
 * Builds the site from the packages' last build, and serves its files on this computer alone.
 * @param {{ outDir?: string, port?: number }} [options] Port 0 picks a free one.
 * @returns {Promise<{ url: string, close(): Promise<void> }>}
 */
export async function serveSite({ outDir, port } = {}) {
  /** @type {import('vite').InlineConfig} */
  const config = { root: APP, logLevel: 'warn', build: { outDir, emptyOutDir: true }, preview: { port } };
  await build(config);
  const server = await preview(config);
  return { url: server.resolvedUrls?.local[0] ?? '', close: () => server.close() };
}
