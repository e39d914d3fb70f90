import { Errno, fail } from '@emu390/core';
import { arg, defineSyscall, LINUX_SYSCALLS } from '@emu390/linux';

const LONGEST_TEXT = 4096;

/**
 * @param {number} byte
 * @returns {number}
 */
function rotate(byte) {
  const letter = (byte | 0x20) - 0x61;
  if (letter < 0 || letter >= 26) return byte;
  return letter < 13 ? byte + 13 : byte - 13;
}

/**
 * Adds `long rot13(char *text, size_t length)`, which changes the text in place.
 * @param {{ number?: number }} [options]
 * @returns {import('@emu390/core').Plugin}
 */
export default function rot13Syscall({ number = 1000 } = {}) {
  const rot13 = defineSyscall({
    name: 'rot13',
    number,
    args: { text: arg.inBuffer('length'), length: arg.size },
    run({ text, length }, { memory }) {
      if (length > LONGEST_TEXT) fail(Errno.EINVAL);
      // A bad pointer throws here, and the guest gets EFAULT.
      memory.write(text, memory.read(text, length).map(rotate));
      return length;
    },
  });
  return {
    name: 'rot13-syscall',
    requires: ['linux'],
    activate({ own, resolve }) {
      own(resolve(LINUX_SYSCALLS).add(rot13));
    },
  };
}
