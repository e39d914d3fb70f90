import {
  chmodSync,
  closeSync,
  linkSync,
  openSync,
  readFileSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { dockerArchiveOf, tarOf } from '../../../test/cli/archives.js';
import { describeWith, run, scratchFolder } from '../../../test/support/index.js';
import { unpack } from './unpack.js';

describeWith(['tar'], "what the host's tar packed", () => {
  const pack = async (contents, ...options) => (await run('tar', ['-c', ...options, '-C', contents, '.'])).stdoutBytes;

  it.each([
    ['v7', 'short/name', 'target'],
    ['ustar', `${'d'.repeat(90)}/${'é'.repeat(40)}`, 'target'],
    ['gnu', `${'d'.repeat(200)}/${'é'.repeat(100)}`, 't'.repeat(300)],
    ['pax', `${'d'.repeat(200)}/${'é'.repeat(100)}`, 't'.repeat(300)],
  ])('as %s comes out the same', async (format, path, target) => {
    const text = 'more than one chunk\n'.repeat(60_000);
    const contents = scratchFolder({ [path]: text, program: 'x' });
    linkSync(join(contents, 'program'), join(contents, 'twin'));
    symlinkSync(target, join(contents, 'link'));
    chmodSync(join(contents, 'program'), 0o4711);
    utimesSync(join(contents, 'program'), 1e9, 1e9);
    const { folder, textOf, statusOf } = await unpack(await pack(contents, `--format=${format}`));
    expect(textOf(path) === text).toBe(true);
    expect(folder.readLink('link')).toBe(target);
    expect(statusOf('/twin')).toEqual({ links: 2, mode: 0o104711, modified: 1e9 });
  });

  it.each(['--format=gnu', '--format=oldgnu', '--sparse-version=0.0', '--sparse-version=0.1', '--sparse-version=1.0'])(
    'as a sparse file with %s comes out the same',
    async (format) => {
      const name = 'h'.repeat(120);
      const contents = scratchFolder({ [name]: '', 'only a hole': '', whole: 'after' });
      const file = openSync(join(contents, name), 'w');
      for (let run = 1; run <= 60; run++) writeSync(file, `run ${run}`, run * 3 * 4096);
      closeSync(file);
      for (const path of [name, 'only a hole']) truncateSync(join(contents, path), 2 ** 20 + 1);
      const archive = await pack(contents, '--sparse', '--format=pax', format);
      expect(archive.length).toBeLessThan(2 ** 19);
      const { textOf } = await unpack(archive);
      for (const path of [name, 'only a hole', 'whole'])
        expect(textOf(path) === readFileSync(join(contents, path), 'utf8')).toBe(true);
    },
  );
});

describe("a root in the machine's memory", () => {
  const entries = (...paths) => tarOf(paths.map((path) => ({ path })));

  it('takes the layers of an image, and keeps no copy of it', async () => {
    const { folder } = await unpack(dockerArchiveOf([entries('a/old/file', 'b'), entries('.wh..wh..opq', 'a/new')]));
    expect(folder.list('a')).toEqual(['new']);
    expect([folder.kindOf('b'), folder.kindOf('.partial-image')]).toEqual([undefined, undefined]);
  });

  it("leaves the machine's /dev and /proc as they are", async () => {
    const { statusOf, textOf } = await unpack(entries('dev/', 'dev/null', 'proc/new/file'));
    expect(statusOf('/dev/null').mode).toBe(0o020666);
    expect(textOf('etc/passwd')).toMatch(/^root:/);
  });

  it('says when it does not fit', async () => {
    const archive = tarOf([{ path: 'large', content: new Uint8Array(2 ** 23) }]);
    await expect(unpack(archive, 2 ** 22)).rejects.toThrow("it does not fit in the machine's memory");
  });

  it('is refused if a header or the checksum of the compression is wrong', async () => {
    const archive = entries('first', 'second');
    const compressed = gzipSync(archive);
    compressed[compressed.length - 8] ^= 1;
    archive[512] ^= 1;
    await expect(unpack(archive)).rejects.toThrow('the archive is damaged');
    await expect(unpack(compressed)).rejects.toThrow('its gzip data is damaged');
  });
});
