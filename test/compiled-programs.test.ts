import { expect } from 'vitest';
import {
  CROSS_GCC,
  CROSS_GXX,
  CROSS_ROOT,
  crossCompile,
  describeWith,
  emu390,
  expectSameAsQemu,
  itInEachEngine,
  QEMU,
} from './support/index.js';

const libcTour = new URL('programs/libc-tour.c', import.meta.url);
const exceptionsAndThreads = new URL('programs/exceptions-and-threads.cpp', import.meta.url);

describeWith([CROSS_GCC, CROSS_GXX, QEMU], 'a cross-compiled program prints what it prints under qemu', () => {
  const linkages = { static: ['-static'], 'fixed-address': ['-no-pie'], 'position-independent': ['-fPIE', '-pie'] };
  for (const [linkage, flags] of Object.entries(linkages)) {
    itInEachEngine(`C, ${linkage}`, async (engine) => {
      const program = await crossCompile(libcTour, [...flags, '-lm']);
      const { stdout } = await expectSameAsQemu(['-L', CROSS_ROOT, program, 'bigendian'], { engine, status: 3 });
      expect(stdout).toContain('signal 11 at the page: 1\nchild wrote 42');
    });
  }

  itInEachEngine('C++ with exceptions and threads', async (engine) => {
    const program = await crossCompile(exceptionsAndThreads, ['-pthread']);
    const { stdout } = await expectSameAsQemu(['-L', CROSS_ROOT, program], { engine });
    expect(stdout).toContain('5000 jobs add up to 12497500; the main thread did 0\n10 turns\n');
  });
});

describeWith([CROSS_GCC], 'a dynamically linked program', () => {
  itInEachEngine("finds Debian's cross libc with no option", async (engine) => {
    const program = await crossCompile({ name: 'hi.c', text: '#include <stdio.h>\nint main(void) { puts("hi"); }' });
    const outcome = await emu390(['--engine', engine, program], { env: { QEMU_LD_PREFIX: undefined } });
    expect(outcome).toMatchObject({ status: 0, stdout: 'hi\n', stderr: '' });
  });
});
