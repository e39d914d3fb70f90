import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { DEBIAN_ROOT, describeWith, EMU390, emu390, inRoot, run, runChecked, scratchFolder } from '../support/index.js';
import { dockerArchiveOf, ociArchiveOf, tarOf } from './archives.js';

async function create(files, args = Object.keys(files), cwd = scratchFolder()) {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);
  const outcome = await emu390(['rootfs', 'create', 'root', ...args], { cwd });
  return { ...outcome, root: join(cwd, 'root') };
}

async function created(...request) {
  const { status, stderr, root } = await create(...request);
  expect(status, stderr).toBe(0);
  return root;
}

async function expectRefusal(cause, ...request) {
  const { status, stderr, root } = await create(...request);
  expect(stderr.trimEnd().split('\n').at(-1)).toMatch(cause);
  expect(status).toBe(125);
  expect(existsSync(root)).toBe(false);
}

/** Builds a .deb in `folder`, and returns its entry for a repository's index. */
async function buildPackage(folder, name, files, { fields = '', architecture = 's390x', compression = 'xz' } = {}) {
  const control = `Package: ${name}\nVersion: 1\nArchitecture: ${architecture}\nMaintainer: tests\nDescription: test\n${fields}`;
  const [contents, file] = [scratchFolder({ ...files, 'DEBIAN/control': control }), join(folder, `${name}.deb`)];
  await runChecked('chmod', ['-R', '755', contents]);
  await runChecked('dpkg-deb', [`-Z${compression}`, '-z1', '--build', contents, file]);
  const [digest] = (await runChecked('sha256sum', [file])).split(' ');
  return `${control}Filename: ./${name}.deb\nSize: ${lstatSync(file).size}\nSHA256: ${digest}\n`;
}

describeWith([DEBIAN_ROOT, 'apt-get', 'dpkg-deb', 'tar', 'xz', 'zstd'], 'a shell runs in a root made from', () => {
  const fromDebian = (...paths) => Object.fromEntries(paths.map((path) => [path, readFileSync(inRoot(path))]));
  const libc = () => fromDebian('lib/ld64.so.1', 'lib/s390x-linux-gnu/libc.so.6');
  const shell = () => fromDebian('bin/dash');
  const layerOf = (files) => tarOf(Object.entries(files).map(([path, content]) => ({ path, content })));

  async function expectShellToRun(root) {
    const outcome = await emu390([
      '--root',
      root,
      '/bin/sh',
      '-c',
      'IFS=: read user rest < /etc/passwd; echo $user $((6 * 7))',
    ]);
    expect(outcome).toMatchObject({ status: 0, stdout: 'root 42\n', stderr: '' });
  }

  it.each(['file', 'copy'])('a package name, with its dependencies, from a %s: source', async (scheme) => {
    const repository = scratchFolder();
    const index = [
      await buildPackage(repository, 'test-libc', libc(), { compression: 'zstd' }),
      await buildPackage(repository, 'test-shell', shell(), { fields: 'Depends: test-libc\n' }),
    ];
    writeFileSync(join(repository, 'Packages'), index.join('\n'));
    const files = { 'sources.list': `deb [trusted=yes] ${scheme}:${repository} ./\n` };
    const { root, stderr } = await create(files, ['--apt-sources', 'sources.list', 'test-shell']);
    expect(stderr).toMatch(/downloading 2 packages.*\(1 of 2\).*\(2 of 2\)/s);
    await expectShellToRun(root);
    await expectRefusal(/absent-package.*check the name/, files, ['--apt-sources', 'sources.list', 'absent-package']);
  });

  it.each(['--no-auto-compress', '--gzip', '--xz', '--zstd'])('a tarball made by tar %s', async (compression) => {
    const contents = scratchFolder({ ...libc(), ...shell() });
    const env = { XZ_OPT: '-0' };
    const { stdoutBytes } = await run('tar', ['-c', compression, '--mode=755', '-C', contents, '.'], { env });
    await expectShellToRun(await created({ tarball: stdoutBytes }));
  });

  it("a tarball whose libraries only the loader's cache can find", async () => {
    const { 'lib/s390x-linux-gnu/libc.so.6': library, ...loader } = libc();
    const files = { ...loader, ...shell(), 'opt/libc.so.6': library };
    const contents = scratchFolder({ ...files, 'etc/ld.so.conf': '/opt\n' });
    const { stdoutBytes } = await run('tar', ['-c', '--mode=755', '-C', contents, '.']);
    await expectShellToRun(await created({ tarball: stdoutBytes }));
  });

  it('a docker save archive', async () => {
    await expectShellToRun(await created({ 'image.tar': dockerArchiveOf([layerOf(libc()), layerOf(shell())]) }));
  });

  it('an OCI archive for several platforms', async () => {
    const amd64 = [layerOf({ 'bin/sh': 'not this one' })];
    const archive = ociArchiveOf({ amd64, s390x: [layerOf(libc()), layerOf(shell())] });
    await expectShellToRun(await created({ 'image.tar': archive }));
  });
});

describeWith(['apt-get', 'dpkg-deb'], 'a package name', () => {
  it('means that package and no other', async () => {
    const repository = scratchFolder();
    const index = [
      await buildPackage(repository, 'lua5x3-extra', { wrong: '' }),
      await buildPackage(repository, 'tool', { wrong: '' }),
      await buildPackage(repository, 'g++', { right: '' }, { architecture: 'all' }),
    ];
    writeFileSync(join(repository, 'Packages'), index.join('\n'));
    const files = { 'sources.list': `deb [trusted=yes] file:${repository} ./\n` };
    for (const name of ['lua5.3', 'tool+', 'tool-', 'to.l=1'])
      await expectRefusal(/check the name/, files, ['--apt-sources', 'sources.list', name]);
    expect(readdirSync(await created(files, ['--apt-sources', 'sources.list', 'g++=1']))).toContain('right');
  });
});

describeWith(['tar'], "the host's tar", () => {
  it.each(['gnu', 'pax'])(
    'finds no difference from its %s archive of holes and names that are not UTF-8',
    async (format) => {
      const cwd = scratchFolder();
      const script = String.raw`mkdir in; cd in; mkdir $'\xff'; echo 1 > $'caf\xe9'; echo 2 > $'caf\xe8'; ln $'caf\xe9' $'\xff/\xfe'
      ln -s $'caf\xe8' link; truncate -s 64M holes; echo 3 >> holes; truncate -s 65M holes; touch -hd @1000 *
      tar -cSf ../source --format=${format} *`;
      await runChecked('bash', ['-c', script], { cwd });
      const root = await created({}, ['source'], cwd);
      expect(await run('tar', ['-df', 'source', '-C', root], { cwd })).toMatchObject({ status: 0, stdout: '' });
      expect(lstatSync(join(root, 'holes')).blocks).toBeLessThan(2048);
    },
  );
});

describeWith(['bzip2', 'xz', 'zstd'], 'an archive that grows enormously', () => {
  const PRINT_PEAK = "process.on('exit', () => console.log(process.resourceUsage().maxRSS));";

  /** Zeros are an empty archive, all of which is read for the sake of its checksums. */
  async function zerosBy(command, mebibytes = 384) {
    const { stdoutBytes } = await run('sh', ['-c', `head -c 4M /dev/zero | ${command}`]);
    return Buffer.concat(new Array(mebibytes / 4).fill(stdoutBytes));
  }

  it.each(['gzip', 'bzip2', 'xz -0', 'zstd'])('by %s takes bounded memory', async (command) => {
    const source = Buffer.concat([
      (await run('sh', ['-c', command], { input: tarOf([{ path: 'etc/' }]) })).stdoutBytes,
      await zerosBy(command),
    ]);
    const cwd = scratchFolder({ source, 'peak.cjs': PRINT_PEAK });
    const kibibytes = await runChecked(
      process.execPath,
      ['-r', './peak.cjs', EMU390, 'rootfs', 'create', 'root', 'source'],
      { cwd },
    );
    expect(Number(kibibytes)).toBeLessThan(256 * 1024);
  });

  it('can be interrupted, which leaves nothing', async () => {
    const cwd = scratchFolder({ source: await zerosBy('zstd', 2 ** 17) });
    const child = spawn(process.execPath, [EMU390, 'rootfs', 'create', 'root', 'source'], { cwd });
    await once(child.stderr, 'data');
    child.kill('SIGINT');
    expect(await once(child, 'close')).toEqual([null, 'SIGINT']);
    expect(readdirSync(cwd)).toEqual(['source']);
  });
});

describeWith(['dpkg-deb'], 'a .deb', () => {
  const awkOf = (name, priority) => ({
    [`usr/bin/${name}`]: name,
    'DEBIAN/postinst': `#!/bin/sh\nupdate-alternatives --quiet \\\n --install /usr/bin/awk awk /usr/bin/${name} ${priority}\n`,
  });

  it('gets the alternative with the highest priority', async () => {
    const folder = scratchFolder();
    await buildPackage(folder, 'low', awkOf('low', 5), { compression: 'gzip' });
    await buildPackage(folder, 'high', awkOf('high', 10), { compression: 'none' });
    expect(readlinkSync(join(await created({}, ['low.deb', 'high.deb'], folder), 'bin/awk'))).toBe('high');
  });

  it('keeps a directory where it has a symlink, as dpkg does', async () => {
    const cwd = scratchFolder({ 'in/DEBIAN/control': 'Package: link\nVersion: 1\nArchitecture: all\n' });
    await runChecked('sh', ['-c', 'ln -s elsewhere in/doc && dpkg-deb -Znone --build in link.deb'], { cwd });
    const { root, stderr } = await create({ first: tarOf([{ path: 'doc/mine' }]) }, ['first', 'link.deb'], cwd);
    expect(stderr).toMatch(/warning: link.deb: \/doc is a symlink here.*kept/);
    expect(readdirSync(join(root, 'doc'))).toEqual(['mine']);
  });

  it('for another architecture is refused', async () => {
    const folder = scratchFolder();
    await buildPackage(folder, 'other', {}, { architecture: 'amd64' });
    await expectRefusal(/other\.deb.*amd64.*s390x/, {}, ['other.deb'], folder);
  });
});

describe('the layers of an image', () => {
  it('delete with whiteouts, but only what lower layers made', async () => {
    const entries = (...paths) => tarOf(paths.map((path) => ({ path })));
    const lower = entries('a/gone', 'a/kept', 'b/old', 'b/sub/old');
    const upper = entries('a/.wh.gone', 'b/sub/new', 'b/.wh..wh..opq', 'b/new');
    const root = await created({ 'image.tar': dockerArchiveOf([lower, upper]) });
    expect(readdirSync(join(root, 'a'))).toEqual(['kept']);
    expect(readdirSync(join(root, 'b'), { recursive: true }).sort()).toEqual(['new', 'sub', 'sub/new']);
  });
});

describe('whatever an archive holds', () => {
  function neighbourhood() {
    const cwd = scratchFolder({ 'outside/file': 'host' });
    const expectUntouched = () => {
      expect(readdirSync(join(cwd, 'outside'))).toEqual(['file']);
      expect(readFileSync(join(cwd, 'outside/file'), 'utf8')).toBe('host');
      expect(lstatSync(join(cwd, 'outside/file')).nlink).toBe(1);
    };
    return { cwd, outside: join(cwd, 'outside'), expectUntouched };
  }

  it('absolute paths and symlinks lead into the root', async () => {
    const { cwd, outside, expectUntouched } = neighbourhood();
    const layer = tarOf([
      { path: `${outside}/new` },
      { path: 'absolute', symlink: outside },
      { path: 'absolute/file', content: 'guest' },
      { path: 'relative', symlink: '../../../outside' },
      { path: 'relative/.wh.file' },
      { path: 'relative/new' },
      { path: 'replaced', symlink: `${outside}/file` },
      { path: 'replaced', content: 'guest' },
      { path: 'etc', symlink: outside },
    ]);
    const root = await created({ 'image.tar': dockerArchiveOf([layer]) }, undefined, cwd);
    expect(readFileSync(join(root, outside, 'file'), 'utf8')).toBe('guest');
    expectUntouched();
  });

  it.each([
    ['..', () => ({ path: '../../../outside/file' }), /points outside the root/],
    ['a hard link to a host file', (outside) => ({ path: 'x', hardLink: `${outside}/file` }), /not in the root/],
  ])('%s is refused', async (_, entryFor, cause) => {
    const { cwd, outside, expectUntouched } = neighbourhood();
    await expectRefusal(cause, { 'root.tar': tarOf([{ path: 'first' }, entryFor(outside)]) }, undefined, cwd);
    expectUntouched();
  });

  it('no file becomes set-user-id on the host', async () => {
    const root = await created({ 'root.tar': tarOf([{ path: 'su', mode: 0o6755 }]) });
    expect(lstatSync(join(root, 'su')).mode & 0o7777).toBe(0o755);
  });
});

describe('no root is left behind by', () => {
  const whole = tarOf([{ path: 'first' }, { path: 'second', content: 'x'.repeat(5000) }]);

  it.each([
    ['an empty file', '', /not a tar archive/],
    ['a text file', 'hello\n'.repeat(500), /not a tar archive/],
    ['a tarball cut inside a file', whole.subarray(0, 3000), /cut short/],
    ['a tarball cut inside a header', whole.subarray(0, 600), /cut short/],
    ['a damaged gzip file', Buffer.from('1f8b0800000000000003ffff', 'hex'), /cannot unpack source/],
    ['a damaged xz file', Buffer.from('fd377a585a00ffffffffffffffff', 'hex'), /cannot unpack source/],
    ['an image for another machine', dockerArchiveOf([whole], 'amd64'), /amd64.*--platform linux\/s390x/],
  ])('%s', (_, source, cause) => expectRefusal(cause, { good: whole, source }));

  it('a missing file', () => expectRefusal(/absent\.tar: no such file/, {}, ['absent.tar']));

  it('a failure in a folder that was there, which stays', async () => {
    const cwd = scratchFolder();
    mkdirSync(join(cwd, 'root'));
    const { status, root } = await create({ good: whole, bad: 'text' }, undefined, cwd);
    expect([status, readdirSync(root)]).toEqual([125, []]);
  });
});

it('a folder that holds something is left alone', async () => {
  const { status, stderr, root } = await create({ source: tarOf([]) }, undefined, scratchFolder({ 'root/mine': '' }));
  expect([status, readdirSync(root)]).toEqual([125, ['mine']]);
  expect(stderr).toContain('name a new or empty folder');
});
