import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { CROSS_GCC, crossCompile, describeWith, QEMU, qemu, run, scratchFolder } from './index.js';

describe('run', () => {
  it('reports output, and death by a signal as a shell does', async () => {
    const outcome = await run('sh', ['-c', 'cat; echo late >&2; kill -TERM $$'], { input: 'early' });
    expect(outcome).toMatchObject({ status: 143, stdout: 'early', stderr: 'late\n' });
  });

  it('fails a program that runs out of time', async () => {
    await expect(run('sleep', ['60'], { timeout: 50 })).rejects.toThrow('sleep 60 ran for over 50 ms');
  });
});

describeWith([CROSS_GCC, QEMU], 'crossCompile', () => {
  it('reuses a program until a header that it includes changes', async () => {
    const folder = scratchFolder({
      'a b/main.c': '#include "n.h"\nint main(void) { return N; }',
      'a b/n.h': '#define N 3',
    });
    const build = () => crossCompile(join(folder, 'a b/main.c'), ['-static']);
    const first = await build();
    expect(await build()).toBe(first);
    writeFileSync(join(folder, 'a b/n.h'), '#define N 4');
    expect((await qemu([first])).status).toBe(3);
    expect((await qemu([await build()])).status).toBe(4);
  });
});
