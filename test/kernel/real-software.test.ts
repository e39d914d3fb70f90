import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { GUEST_ESBUILD } from '../../scripts/lib/guest-esbuild.js';
import { DEBIAN_ROOT, describeWith, emu390, REPOSITORY, runChecked, scratchFolder } from '../support/index.js';

describeWith([GUEST_ESBUILD], 'a Go program', () => {
  it("bundles a project to the same bytes as the host's build does", async () => {
    const cwd = scratchFolder();
    cpSync(join(REPOSITORY, 'packages/core/src'), cwd, { recursive: true });
    const args = ['index.ts', '--bundle', '--packages=external', '--minify', '--sourcemap=inline'];
    const expected = await runChecked(join(REPOSITORY, 'node_modules/.bin/esbuild'), args, { cwd });
    expect(expected).toContain('CompositionError');
    expect(await emu390([GUEST_ESBUILD, ...args], { cwd })).toMatchObject({ status: 0, stderr: '', stdout: expected });
  });
});

describeWith([DEBIAN_ROOT], "Debian's tools", () => {
  it('build a C program with make and gcc, and run it', async () => {
    const project = scratchFolder({
      Makefile: 'check: order\n\t./order\norder: order.o first.o\n',
      'first.c': 'int first(const void *word) { return *(const unsigned char *)word; }',
      'order.c':
        '#include <stdio.h>\nint first(const void *);\nint main(void) { printf("%d\\n", first(&(int){0x01020304})); }',
    });
    const args = ['--root', DEBIAN_ROOT, '--mount', `${project}:/project`, '/usr/bin/make', '-sj2', '-C', '/project'];
    expect(await emu390(args)).toMatchObject({ status: 0, stderr: '', stdout: '1\n' });
  });

  it('find a file under -L right after missing its neighbour, whichever side has their directory', async () => {
    const host = scratchFolder({ file: '' });
    const libraries = '/usr/lib/s390x-linux-gnu';
    const paths = [`${libraries}/no/a`, `${libraries}/no/b`, `${libraries}/libc.so.6`, `${host}/no/a`, `${host}/file`];
    const script = `for path; do [ -e $path ]; found=$found$?; done; echo $found`;
    expect(await emu390(['-L', DEBIAN_ROOT, '/bin/dash', '-c', script, 'dash', ...paths])).toMatchObject({
      stdout: '11010\n',
    });
  });

  it('list processes and memory from /proc', async () => {
    const script = 'sleep 99 & sleep 0.2; ps -o user=,comm=,etimes= --ppid $$; free -m; kill $!';
    const { stdout, stderr } = await emu390(['--root', DEBIAN_ROOT, '--memory', '256M', '/bin/sh', '-c', script]);
    expect(stderr).toBe('');
    expect(stdout).toMatch(/^root +(sleep|sh) +\d+\nroot +ps +\d+\n.*\nMem: +256 /);
  });
});
