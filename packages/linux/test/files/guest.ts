import { createMachine, errnoName } from '@emu390/core';
import { KERNEL, linux } from '@emu390/linux';
import { onTestFinished } from 'vitest';
import { cpuWithEngine } from '../../../../test/support/engines.js';

export const AT_FDCWD = -100;
export const O = {
  RDONLY: 0,
  WRONLY: 1,
  RDWR: 2,
  CREAT: 0o100,
  TRUNC: 0o1000,
  DIRECTORY: 0o200000,
  PATH: 0o10000000,
  TMPFILE: 0o20200000,
};

/** A process that makes system calls for a test, on a machine that lasts as long as the test. */
export function startGuest(plugins = [], { memory, clock, engine } = {}) {
  const machine = createMachine({ plugins: [...cpuWithEngine({ engine }), linux(), ...plugins], memory, clock });
  onTestFinished(() => machine.dispose());
  const kernel = machine.resolve(KERNEL);
  const process = kernel.createHostProcess();

  /** Gives the result, or the name of the error. */
  function call(name, ...args) {
    const result = Number(process.callSync(name, ...args));
    return result < 0 ? errnoName(-result) : result;
  }

  function withFile(path, flags, use) {
    const file = call('open', path, flags, 0o644);
    if (typeof file === 'string') return file;
    const result = use(file);
    call('close', file);
    return result;
  }

  function textFrom(name, ...args) {
    const bytes = Buffer.alloc(4096);
    const count = call(name, ...args, bytes, bytes.length);
    return typeof count === 'string' ? count : bytes.toString('utf8', 0, count);
  }

  return {
    machine,
    kernel,
    process,
    call,
    textFrom,
    read: (path) => withFile(path, O.RDONLY, (file) => textFrom('read', file)),
    write: (path, text) =>
      withFile(path, O.WRONLY | O.CREAT | O.TRUNC, (file) => call('write', file, text, text.length)),
    list: (path) =>
      withFile(path, O.DIRECTORY, (file) => {
        const bytes = Buffer.alloc(32768);
        const end = call('getdents64', file, bytes, bytes.length);
        const names = [];
        for (let at = 0; at < end; at += bytes.readUInt16BE(at + 16)) {
          names.push(bytes.toString('utf8', at + 19, bytes.indexOf(0, at + 19)));
        }
        return names.slice(2).sort();
      }),
    stat(path) {
      const bytes = Buffer.alloc(144);
      const [mode, uid, gid] = [24, 28, 32].map((offset) => () => bytes.readUInt32BE(offset));
      return call('lstat', path, bytes) || { mode: mode(), uid: uid(), gid: gid() };
    },
    map(file, length, { shared = false, writable = false } = {}) {
      const block = Buffer.alloc(48);
      const words = [0, length, writable ? 3 : 1, shared ? 1 : 2, file, 0];
      for (const [index, word] of words.entries()) block.writeBigUInt64BE(BigInt(word), index * 8);
      return call('mmap', block);
    },
  };
}
