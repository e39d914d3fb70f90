import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { toJsonSchema } from '@valibot/to-json-schema';
import { describe, expect, it } from 'vitest';
import { MACHINE_SCHEMA } from '../../packages/cli/src/command/config/machine-schema.js';
import { CROSS_GCC, crossCompile, describeWith, emu390, REPOSITORY, scratchFolder } from '../support/index.js';

const probe = () => crossCompile(new URL('../programs/probe.c', import.meta.url), ['-static']);
const inFolder = (files, args) => emu390(args, { cwd: scratchFolder(files) });
const example = (name) => join(REPOSITORY, 'examples/plugins', name);

describeWith([CROSS_GCC], 'a JSON machine file', () => {
  const machine = {
    cpu: 'z13',
    memory: '64M',
    kernelRelease: '5.4.3',
    root: 'racine é',
    mounts: [{ host: 'data', guest: '/data', readOnly: true }],
  };
  const text = JSON.stringify(machine, null, 2);
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  async function probeOn(content, options = []) {
    const cwd = scratchFolder({ 'sub/m.json': content, 'sub/racine é/.keep': '', 'sub/data/file': 'mounted\n' });
    copyFileSync(await probe(), join(cwd, 'sub/racine é/probe'));
    return emu390([...options, '--machine', 'sub/m.json', '/probe', 'platform', 'release', '</data/file'], { cwd });
  }

  it.each([
    ['UTF-8', text],
    ['UTF-8 with a byte-order mark and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['UTF-8 with comments and trailing commas', `// mine\n${text.replace(/\n *(?=[}\]])/g, ', /* more */ $&')}`],
    [
      'other letter cases',
      JSON.stringify({ ...machine, cpu: 'Z13,VX=Off', engine: 'JIT', hardware: 'zVM', without: ['Dev-SD'] }),
    ],
    ['UTF-16LE', utf16(`\ufeff${text}`)],
    ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16 with no mark', utf16(text)],
  ])('in %s gives the machine, with paths relative to the file', async (_, content) => {
    expect(await probeOn(content)).toMatchObject({ status: 0, stdout: 'z13\n5.4.3\nmounted\n', stderr: '' });
  });

  it('gives way to the command line', async () => {
    expect((await probeOn(text, ['--cpu', 'z196'])).stdout).toBe('z196\n5.4.3\nmounted\n');
  });
});

describe('a mistake in a machine file names the file, the key and what is allowed', () => {
  it.each([
    ['{ "engine": "steam" }', /"engine" is "steam".*"jit", "native", "wasm" or "interpreter"/],
    ['{ "memroy": 1 }', /"memroy" is not a known key.*memory/],
    ['{ "memory": "lots" }', /"memory" is "lots".*512M/],
    ['{ "mounts": [{ "host": "." }] }', /"mounts\[0\]\.guest" is missing/],
    ['{ "without": "gdb" }', /"without" is "gdb".*a list/],
    ['{ "plugins": [7] }', /"plugins\[0\]" is 7.*a package name/],
    ['{ "cpu": "z99" }', /in "cpu", unknown CPU model "z99": use z196/],
    ['{ "hardware": { "partition": { "name": 7 } } }', /in "hardware", "partition.name" .* is 7, but must be text/],
    ['{ "root": "absent" }', /in "root", .*absent" is not a directory/],
    ['{ "mounts": [{ "host": "absent", "guest": "/a" }] }', /in "mounts", .*absent as a mount: it does not exist/],
    ['{ "disks": [{ "file": "absent" }] }', /in "disks", .*absent does not exist/],
    ['{ "without": ["sthyi"] }', /in "without", .*"sthyi".*syscall-sthyi/],
    ['[]', /must hold an object/],
    ['{\n"cpu": "z13"\n"root": "."}', /line 3.*comma expected at "root"/],
    ["{ 'cpu': 'z13' }", /line 1.*double quotes/],
    ['', /not valid JSON/],
    [Buffer.from('{ "root": "é" }', 'latin1'), /save it as UTF-8/],
  ])('%s', async (content, cause) => {
    const { status, stderr } = await inFolder({ 'm.json': content }, ['--machine', 'm.json', 'program']);
    expect(stderr).toMatch(/^emu390: .*m\.json[^\n]+\n$/);
    expect(stderr).toMatch(cause);
    expect(status).toBe(125);
  });
});

it('a mistake on the command line is not blamed on the machine file', async () => {
  const { stderr } = await inFolder({ 'm.json': '{ "cpu": "z13" }' }, [
    '--machine',
    'm.json',
    '--cpu',
    'z99',
    'program',
  ]);
  expect(stderr).toMatch(/^emu390: unknown CPU model/);
});

it('machine.schema.json is up to date (if not, run this test with --update)', async () => {
  const schema = {
    title: 'emu390 machine',
    allowComments: true,
    allowTrailingCommas: true,
    ...toJsonSchema(MACHINE_SCHEMA, { errorMode: 'ignore', typeMode: 'input' }),
  };
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(
    join(REPOSITORY, 'packages/cli/machine.schema.json'),
  );
});

describe('emu390 plugins', () => {
  const quiet = (name) => `export default { name: '${name}', activate() {} };`;
  const packaged = { name: 'extra', type: 'module', exports: { import: './main.js' } };

  it('lists what each plugin adds', async () => {
    const { stdout } = await emu390(['--plugin', example('ticket-device.js'), 'plugins', '--all']);
    expect(stdout).toMatch(/^linux\n.*pread64 \(180\)/ms);
    expect(stdout).toContain('dev-sd\n  SCSI disks: /dev/sd*');
    expect(stdout).toContain('ticket-device\n  character device: ticket (240:0)\n');
  });

  it.each([
    ['a file', ['--plugin', 'extra.mjs'], { 'extra.mjs': quiet('extra') }],
    [
      'CommonJS',
      ['--plugin', './extra.cjs'],
      { 'extra.cjs': "module.exports = () => ({ name: 'extra', activate() {} })" },
    ],
    ['a folder', ['--plugin', './a'], { 'a/package.json': JSON.stringify(packaged), 'a/main.js': quiet('extra') }],
    [
      'a package',
      ['--plugin', 'extra'],
      { 'node_modules/extra/package.json': JSON.stringify(packaged), 'node_modules/extra/main.js': quiet('extra') },
    ],
    ['a JSON machine', ['--machine', 'a/m.json'], { 'a/m.json': '{"plugins":["./e.mjs"]}', 'a/e.mjs': quiet('extra') }],
    ['a module', ['--machine', 'm.mjs'], { 'm.mjs': "export default { plugins: [{ name: 'extra', activate() {} }] }" }],
  ])('shows a plugin from %s', async (_, options, files) => {
    expect(await inFolder(files, ['plugins', ...options])).toMatchObject({
      stdout: expect.stringMatching(/^extra$/m),
      stderr: '',
    });
  });

  it('leaves out a plugin named by --without', async () => {
    expect((await emu390(['plugins', '--without', 'host-node'])).stdout).toMatch(/^(?!.*host-node).*linux/s);
  });

  it("passes a machine file's options to a plugin, and names both claimants of a system call", async () => {
    const machine = { plugins: [{ module: example('rot13-syscall.js'), options: { number: 4 } }] };
    const { status, stderr } = await inFolder({ 'm.json': JSON.stringify(machine) }, [
      'plugins',
      '--machine',
      'm.json',
    ]);
    expect(stderr).toMatch(/system call 4 .*"linux" \(write\).*"rot13-syscall"/);
    expect(status).toBe(125);
  });
});

describeWith([CROSS_GCC], 'a faulty plugin is named in one line', () => {
  const plugin = (body) => `import { DEVICES } from '${join(REPOSITORY, 'packages/core/dist/index.js')}';
    export default { name: 'faulty', activate({ resolve }) { ${body} } };`;
  const kernel = "resolve(Symbol.for('emu390.linux.kernel'))";
  const device = (open) =>
    `resolve(DEVICES).add({ kind: 'character', name: 'x', major: 240, minor: 0, open: ${open} })`;

  it.each([
    ['that is none', 'export const x = 1;', /faulty\.mjs is not a plugin/],
    ['that throws as it loads', 'throw new Error("oops");', /faulty\.mjs failed to load: oops/],
    ['that throws as it starts', plugin('throw new Error("oops");'), /"faulty".*oops/],
    ['whose activate is async', 'export default { name: "faulty", async activate() {} }', /"faulty".*cannot be async/],
    [
      'whose file in /proc throws',
      plugin(`${kernel}.vfs.proc.add('x', { type: 'file', content() { throw new Error("oops"); } })`),
      /"faulty" failed in its file x: oops/,
    ],
    [
      'whose hook throws',
      plugin(`${kernel}.cpu.hookMemory(0x1000000, 0x100000, () => { throw new Error("oops"); })`),
      /"faulty" failed in a memory hook: oops/,
    ],
    ['whose device throws as it opens', plugin(device('() => { throw new Error("oops"); }')), /"faulty".*oops/],
    [
      'whose device throws in a read',
      plugin(device('() => ({ read() { throw new Error("oops"); } })')),
      /"faulty".*oops/,
    ],
  ])('%s', async (_, source, cause) => {
    const { status, stderr } = await inFolder({ 'faulty.mjs': source }, [
      '--plugin',
      'faulty.mjs',
      await probe(),
      source.includes('proc.add') ? '</proc/x' : '</dev/x',
    ]);
    expect(stderr).toMatch(/^emu390: [^\n]+\n$/);
    expect(stderr).toMatch(cause);
    expect(status).toBe(125);
  });
});
