import {
  chmodSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { publint } from 'publint';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  CACHE,
  COMPILING_ENGINES,
  CROSS_GCC,
  codeBlocksOf,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  ENGINES,
  ON_ONE_CORE,
  REPOSITORY,
  run,
  runChecked,
  scratchFolder,
} from '../support/index.js';
import { asUserIn, cloneWorkingTree, INSTALL_TIMEOUT, newProject, packAll, typeCheck } from './installation.js';

const PACKAGES = readdirSync(join(REPOSITORY, 'packages'));
const SLOW = { timeout: INSTALL_TIMEOUT };

describeWith([DEBIAN_ROOT, CROSS_GCC, 'git', 'apt-get'], 'outside the checkout', () => {
  let [folder, project, clone, tarballs] = ['', '', '', {}];

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'emu390-install-'));
    [project, clone] = [join(folder, 'my project'), join(folder, 'emu390')];
    tarballs = await packAll(join(folder, 'tarballs'));
    await newProject(project, ['--ignore-scripts', ...Object.values(tarballs)]);
    await cloneWorkingTree(clone);
    cpSync(join(clone, 'examples'), join(project, 'examples'), { recursive: true });
  }, INSTALL_TIMEOUT);

  afterAll(() => rmSync(folder, { recursive: true, force: true }));

  const installed = (cwd, args, env = {}) => run(join(cwd, 'node_modules/.bin/emu390'), args, asUserIn(cwd, env));
  const guestOf = (name) => crossCompile(join(REPOSITORY, `examples/plugins/${name}.c`), ['-static']);

  async function expectToRunLua(cwd) {
    const outcome = await installed(cwd, ['--root', DEBIAN_ROOT, 'lua5.4', '-e', 'print(("=I2"):pack(1):byte(1, 2))']);
    expect(outcome).toMatchObject({ status: 0, stdout: '0\t1\n', stderr: '' });
    expect((await installed(cwd, ['--stats', '--root', DEBIAN_ROOT, 'true'])).stderr).toMatch(/^engine +native/);
  }

  /** An environment in which any use of a C compiler or a build tool fails, and leaves the file `used`. */
  function withoutCompilers() {
    const tools = ['cc', 'c++', 'gcc', 'g++', 'clang', 'clang++', 'cmake', 'make', 'ninja'];
    const shims = scratchFolder(
      Object.fromEntries(tools.map((tool) => [tool, '#!/bin/sh\n: > "$(dirname "$0")/used"; exit 127'])),
    );
    for (const tool of tools) chmodSync(join(shims, tool), 0o755);
    return { env: { PATH: `${shims}:${asUserIn(shims).env.PATH}` }, used: join(shims, 'used') };
  }

  it('the tarballs, with no install script run, give a command that runs a Debian program natively', () =>
    expectToRunLua(project));

  it('so does the git URL, with no compiler', SLOW, async () => {
    const { env, used } = withoutCompilers();
    await newProject(join(folder, 'from-git'), [`git+${pathToFileURL(clone)}`], env);
    await expectToRunLua(join(folder, 'from-git'));
    expect(existsSync(used)).toBe(false);
  });

  it('the command falls back to WebAssembly if optional packages are left out', SLOW, async () => {
    const cwd = join(folder, 'without-koffi');
    await newProject(cwd, ['--omit=optional', ...Object.values(tarballs)]);
    const { status, stderr } = await installed(cwd, ['--stats', '--root', DEBIAN_ROOT, 'true']);
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^engine +wasm .*koffi/)]);
  });

  it.each(PACKAGES)('%s passes publint, has a README and can be imported', async (name) => {
    const tarball = new Uint8Array(readFileSync(tarballs[name])).buffer;
    expect((await publint({ pack: { tarball }, level: 'warning' })).messages).toEqual([]);
    expect(readdirSync(join(project, 'node_modules/@emu390', name))).toEqual(
      expect.arrayContaining(['README.md', 'LICENSE']),
    );
    await runChecked(process.execPath, ['--input-type=module', '-e', `import '@emu390/${name}'`], asUserIn(project));
  });

  it('a plugin package brings no other, and shares the core, CPU and kernel as peers', () => {
    for (const name of PACKAGES.filter((name) => name !== 'cli')) {
      const manifest = JSON.parse(readFileSync(join(project, 'node_modules/@emu390', name, 'package.json'), 'utf8'));
      const ours = (field) => Object.keys(manifest[field] ?? {}).filter((needed) => needed.startsWith('@emu390/'));
      expect(ours('dependencies'), name).toEqual([]);
      for (const peer of ours('peerDependencies')) expect(peer, name).toMatch(/\/(core|cpu-s390x|linux)$/);
    }
  });

  it.each(['syscall-gs', 'syscall-sthyi', 'compat-syscall-macros', 'dev-sd'])(
    '--plugin loads %s by name',
    async (name) => {
      const { stdout } = await installed(project, ['plugins', '--plugin', `@emu390/${name}`]);
      expect(stdout.split('\n\n').at(-1)).toMatch(new RegExp(`^${name}\n`));
    },
  );

  describe('the examples', () => {
    it('type-check', async () => {
      const plugins = readdirSync(join(project, 'examples/plugins')).filter((file) => file.endsWith('.js'));
      await typeCheck(project, ['examples/compose.js', ...plugins.map((file) => `examples/plugins/${file}`)]);
    });

    it.each([
      ['rot13-syscall', 'Hello, mainframe\nNULL: Bad address\n'],
      ['ticket-device', 'ticket 1\nticket 2\n'],
      ['xorshift-instruction', 'XSHIFT and C agree after 5000000 steps\n'],
    ])('%s works, and only when it is added', async (name, stdout) => {
      const guest = await guestOf(name);
      for (const engine of ENGINES) {
        const outcome = await installed(project, [
          '--engine',
          engine,
          '--plugin',
          `./examples/plugins/${name}.js`,
          guest,
        ]);
        expect(outcome, engine).toMatchObject({ status: 0, stdout, stderr: '' });
      }
      expect((await installed(project, [guest])).status).not.toBe(0);
    });

    it.each(COMPILING_ENGINES)('have their instruction compiled by the %s engine', async (engine) => {
      const plugin = ['--engine', engine, '--plugin', './examples/plugins/xorshift-instruction.js'];
      const { stderr } = await installed(
        project,
        [...plugin, '--stats', await guestOf('xorshift-instruction')],
        ON_ONE_CORE,
      );
      expect(Number(stderr.match(/in compiled code.* ([\d.]+)%/)[1])).toBeGreaterThan(75);
    });

    it('compose a machine', async () => {
      const printed = await runChecked(
        'node',
        ['examples/compose.js', await guestOf('ticket-device')],
        asUserIn(project),
      );
      expect(JSON.parse(printed)).toEqual({ status: 0, stdout: 'ticket 1\nticket 2\n', stderr: '' });
    });
  });

  describe("the README's code", () => {
    /** The whole suite would run this test again, and the whole benchmark takes minutes. */
    const shorten = (script) =>
      script
        .replace(/^npm test\b/gm, 'npm test -- packages/core/src/wasm')
        .replace(/^npm run bench\b/gm, 'npm run bench -- --runs 1 hello');

    const runners = {
      sh: (code) => runChecked('bash', ['-ec', shorten(code)], asUserIn(clone)),
      async js(code) {
        writeFileSync(join(project, 'readme.js'), code);
        await typeCheck(project, ['readme.js']);
        return runChecked('node', [join(project, 'readme.js')], asUserIn(clone));
      },
    };

    it('runs in a fresh clone, and prints what a text block after it shows', SLOW, async () => {
      symlinkSync(CACHE, join(clone, '.cache'));
      const blocks = codeBlocksOf('README.md');
      expect(blocks.length).toBeGreaterThan(0);
      let printed = '';
      for (const { language, code } of blocks) {
        expect(['sh', 'js', 'text'], code).toContain(language);
        if (language === 'text') expect(printed).toContain(code);
        else printed = await runners[language](code);
      }
    });
  });
});
