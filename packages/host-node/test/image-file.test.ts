import { linkSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { imageFile, scratchImage } from '@emu390/host-node';
import { describe, expect, it } from 'vitest';
import { describeWith, run, scratchFolder } from '../../../test/support/index.js';

const imageOf = (bytes) => join(scratchFolder({ 'disk.img': bytes }), 'disk.img');

describe('an image file', () => {
  it('has a write in it at once, and takes none after it is closed', () => {
    const path = imageOf('........');
    const store = imageFile(path);
    store.write(Buffer.from('abc'), 2);
    expect([store.size, readFileSync(path, 'utf8')]).toEqual([8, '..abc...']);
    store.close();
    expect(() => store.write(Buffer.from('x'), 0)).toThrow('EIO');
  });

  it('has one identity under all its names', () => {
    const path = imageOf('a');
    linkSync(path, `${path}.link`);
    const stores = [path, `${path}.link`, imageOf('a')].map((name) => imageFile(name));
    expect(stores.map(({ identity }) => identity === stores[0].identity)).toEqual([true, true, false]);
    for (const store of stores) store.close();
  });

  it('is refused by name of cause', () => {
    expect(() => imageFile(join(scratchFolder(), 'absent'))).toThrow('does not exist');
    expect(() => imageFile(scratchFolder())).toThrow('is a directory');
    expect(() => imageFile(imageOf(Buffer.from('514649fb00000003', 'hex')))).toThrow('is a qcow2 file');
    expect(() => imageFile(imageOf(gzipSync('x')))).toThrow('compressed with gzip');
  });

  it('may begin with any bytes if it is said to be raw', () => {
    const store = imageFile(imageOf(gzipSync('x')), { raw: true });
    expect(store.size).toBe(gzipSync('x').length);
    store.close();
  });
});

describeWith(['xz', 'zstd'], 'a compressed image', () => {
  it.each(['xz', 'zstd'])('is recognised as made by %s', async (tool) => {
    const { stdoutBytes } = await run(tool, ['-c'], { input: Buffer.alloc(4096) });
    expect(() => imageFile(imageOf(stdoutBytes))).toThrow(`compressed with ${tool}`);
  });
});

describe('a scratch image', () => {
  it('reads as zeros where it was not written', () => {
    const store = scratchImage(2 ** 32);
    store.write(Uint8Array.of(7), 2 ** 31);
    const bytes = new Uint8Array(3).fill(9);
    store.read(bytes, 2 ** 31 - 1);
    expect([...bytes]).toEqual([0, 7, 0]);
    store.close();
  });
});
