import { chmodSync, copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CROSS_GCC, crossCompile, describeWith, emu390, scratchFolder } from './support/index.js';

const [BAD_OPTIONS, CANNOT_RUN, NOT_FOUND] = [125, 126, 127];
const ELF_MACHINE_OFFSET = 18;
const X86_64 = 62;

const empty = { name: 'empty.c', text: 'int main(void) { return 0; }' };
const staticProgram = async () => readFileSync(await crossCompile(empty, ['-static']));

function executable(content) {
  const file = join(scratchFolder({ program: content }), 'program');
  chmodSync(file, 0o755);
  return file;
}

async function expectOneLine(args, statuses, ...causes) {
  const { status, stdout, stderr } = await emu390(args);
  expect(stderr).toMatch(/^[^\r\n]+\n$/);
  for (const cause of causes) expect(stderr).toMatch(cause);
  expect(stdout).toBe('');
  expect(statuses).toContain(status);
}

describeWith([CROSS_GCC], 'bad input gets one line naming the cause', () => {
  it('a missing file', async () => {
    const file = join(scratchFolder(), 'absent');
    await expectOneLine([file], [NOT_FOUND], file, /no such file|not found/i);
  });

  it('a folder', async () => {
    await expectOneLine([scratchFolder()], [CANNOT_RUN], /directory|folder/i);
  });

  it('an empty file', async () => {
    const file = executable('');
    await expectOneLine([file], [CANNOT_RUN], file, /empty/i);
  });

  it.each([
    ['header', 40],
    ['program headers', 100],
    ['code', 20_000],
  ])('a file cut off in its %s', async (_, length) => {
    const file = executable((await staticProgram()).subarray(0, length));
    await expectOneLine([file], [CANNOT_RUN], file, /truncated|cut (off|short)/i);
  });

  it('an x86-64 program', async () => {
    const header = Buffer.alloc(4096);
    header.write('\x7fELF\x02\x01\x01', 'latin1');
    header.writeUInt16LE(X86_64, ELF_MACHINE_OFFSET);
    await expectOneLine([executable(header)], [CANNOT_RUN], /x86/);
  });

  it('a 31-bit program', async () => {
    const source = { name: 'old.c', text: 'void _start(void) { __asm__("svc 1"); }' };
    await expectOneLine([await crossCompile(source, ['-m31', '-nostdlib', '-static'])], [CANNOT_RUN], /31-bit/);
  });

  it('a missing loader, with how to supply a root', async () => {
    const program = await crossCompile(empty, ['-Wl,--dynamic-linker=/lib/ld-absent.so.1']);
    await expectOneLine([program], [CANNOT_RUN, NOT_FOUND], '/lib/ld-absent.so.1', /-L|--root/);
  });

  it('a root that lacks the loader', async () => {
    const root = scratchFolder();
    copyFileSync(await crossCompile(empty), join(root, 'program'));
    await expectOneLine(['--root', root, '/program'], [CANNOT_RUN, NOT_FOUND], '/lib/ld64.so.1');
  });

  it('a script saved with CRLF line ends', async () => {
    const script = executable(`#!${await crossCompile(empty, ['-static'])}\r\necho hello\r\n`);
    await expectOneLine([script], [CANNOT_RUN, NOT_FOUND], /CRLF/);
  });

  it('a root that does not exist', async () => {
    const root = join(scratchFolder(), 'absent');
    await expectOneLine(['--root', root, '/bin/sh'], [BAD_OPTIONS], root);
  });

  it('an unknown engine', async () => {
    await expectOneLine(['--engine', 'steam', 'program'], [BAD_OPTIONS], 'steam', /interpreter/);
  });
});
