import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { tarOf } from '../../../test/cli/archives.js';
import { DEBIAN_ROOT, describeWith, emu390, inRoot, scratchFolder } from '../../../test/support/index.js';
import { loaderCache } from '../src/loader-cache.js';

const LIBRARIES = '/lib/s390x-linux-gnu';

describeWith([DEBIAN_ROOT], "the loader's cache", () => {
  it("has the entries of Debian's ldconfig, in the same order", async () => {
    const folder = scratchFolder({ ours: loaderCache([LIBRARIES], (path) => readdirSync(inRoot(path))) });
    const script = 'ldconfig -X -C /tmp/theirs; ldconfig -p -C /tmp/theirs; echo ==; ldconfig -p -C /cache/ours';
    const { stdout } = await emu390(['--root', DEBIAN_ROOT, '--mount', `${folder}:/cache:ro`, 'sh', '-ec', script]);
    const [theirs, ours] = stdout
      .split('==\n')
      .map((listing) => listing.split('\n').filter((line) => line.includes(`=> ${LIBRARIES}`)));
    expect(theirs.length).toBeGreaterThan(50);
    expect(ours.filter((line) => theirs.includes(line))).toEqual(theirs);
  });

  it('is made with a root, and takes in the folders of ld.so.conf.d', async () => {
    const copy = (path, from = path) => ({ path, content: readFileSync(inRoot(from)), mode: 0o755 });
    const cwd = scratchFolder({
      'root.tar': tarOf([
        copy('bin/true'),
        copy('lib/ld64.so.1'),
        copy(`${LIBRARIES}/libm.so.6`),
        copy('opt/lib/libc.so.6', `${LIBRARIES}/libc.so.6`),
        { path: 'etc/ld.so.conf.d/opt.conf', content: '# ours\n/opt/lib\n/absent\n' },
      ]),
    });
    await emu390(['rootfs', 'create', 'root', 'root.tar'], { cwd });
    const { status, stderr } = await emu390(['--strace', '--root', join(cwd, 'root'), '/bin/true']);
    expect(status, stderr).toBe(0);
    expect(stderr.split('ENOENT').length).toBeLessThan(5);
  });
});
