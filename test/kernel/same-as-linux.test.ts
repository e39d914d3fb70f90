import { it } from 'vitest';
import { COMPILING_ENGINES, CROSS_GCC, describeWith, expectSameAsNative } from '../support/index.js';
import { sourceOf } from './machine.js';

describeWith([CROSS_GCC], "the kernel answers as the host's Linux does", () => {
  it.each([
    'exec',
    'ipc',
    'memory',
    'message-queues',
    'proc',
    'pipes',
    'processes',
    'resources',
    'signals',
    'socket-options',
    'threads',
    'time',
  ])('%s', async (name) => {
    await expectSameAsNative(sourceOf(name), { flags: ['-static', '-lm'] });
  });

  it.each([
    ['a position-independent program', ['-pie', '-fPIE']],
    ['a dynamic program at a fixed address', ['-no-pie']],
  ])('for exec in %s', async (_, flags) => {
    await expectSameAsNative(sourceOf('exec'), { flags, engine: COMPILING_ENGINES });
  });
});
