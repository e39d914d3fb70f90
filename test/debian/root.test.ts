import { copyFileSync, existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  itInEachEngine,
  scratchFolder,
} from '../support/index.js';

describeWith([DEBIAN_ROOT], '--root', () => {
  const bash = (script, options = [], runOptions = {}) =>
    emu390([...options, '--root', DEBIAN_ROOT, '/bin/bash', '-c', script], runOptions);

  itInEachEngine("runs a pipeline and passes on the shell's status", async (engine) => {
    const outcome = await bash('seq 9 | tac | head -1; exit 7', ['--engine', engine]);
    expect(outcome).toMatchObject({ status: 7, stdout: '9\n' });
  });

  it("makes the guest root, with a /tmp in memory and none of the host's environment", async () => {
    const script = 'id -u; echo "[$HOST_ONLY]"; echo kept > /tmp/in-memory; cat /tmp/in-memory';
    expect(await bash(script, [], { env: { HOST_ONLY: 'leaked' } })).toMatchObject({ stdout: '0\n[]\nkept\n' });
    expect(existsSync(join(DEBIAN_ROOT, 'tmp/in-memory'))).toBe(false);
  });
});

describeWith([CROSS_GCC], 'a guest under --root', () => {
  const openEach = {
    name: 'open-each.c',
    text: `
      #include <fcntl.h>
      #include <stdio.h>
      #include <string.h>
      #include <unistd.h>
      int main(int argc, char **argv) {
        int flags = strcmp(argv[1], "write") ? O_RDONLY : O_WRONLY | O_CREAT | O_TRUNC;
        if (symlink("../outside", "/made-by-guest")) return 1;
        for (int i = 2; i < argc; i++) printf("%s %s\\n", argv[i], open(argv[i], flags, 0644) < 0 ? "fails" : "opens");
      }`,
  };

  async function openFromRoot(mode, pathsFor) {
    const folder = scratchFolder({ 'outside/file': 'host', 'root/sub/inside': 'guest' });
    const [root, outside] = [join(folder, 'root'), join(folder, 'outside')];
    copyFileSync(await crossCompile(openEach, ['-static']), join(root, 'open-each'));
    symlinkSync(outside, join(root, 'absolute'));
    symlinkSync('../../outside', join(root, 'sub/relative'));
    symlinkSync('..', join(root, 'up'));
    const paths = pathsFor(outside);
    const { stdout } = await emu390(['--root', root, '/open-each', mode, ...paths, '/up/../sub/inside']);
    expect(stdout).toBe(`${paths.map((path) => `${path} fails\n`).join('')}/up/../sub/inside opens\n`);
    return outside;
  }

  const waysOut = ['/../outside', '/sub/../../outside', '/absolute', '/sub/relative', '/up/outside', '/made-by-guest'];

  it('reads no host file outside it, by .. or by a symlink', async () => {
    await openFromRoot('read', (outside) => [outside, ...waysOut].map((way) => `${way}/file`));
  });

  it('changes and creates no host file outside it', async () => {
    const outside = await openFromRoot('write', () => waysOut.flatMap((way) => [`${way}/file`, `${way}/new`]));
    expect(readdirSync(outside)).toEqual(['file']);
    expect(readFileSync(join(outside, 'file'), 'utf8')).toBe('host');
  });
});
