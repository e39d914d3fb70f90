import { defineConfig } from 'vite';

export default defineConfig({
  // The site works from any path of any static server.
  base: './',
  build: {
    target: 'es2022',
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1000,
    rolldownOptions: { checks: { bundlerTimings: false } },
  },
  worker: { format: 'es' },
  preview: { host: '127.0.0.1', port: 4390 },
});
