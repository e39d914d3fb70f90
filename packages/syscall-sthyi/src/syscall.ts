import { Errno, fail } from '@emu390/core';
import { arg, argKind, defineSyscall, field, type LinuxSyscall, struct, type Task } from '@emu390/linux';
import { RESPONSE_SIZE } from './response.js';

const CACHE_MILLISECONDS = 1000;

const functionCode = argKind(
  ({ raw }, index) => raw.exact(index),
  (code) => (code === 0n ? 'STHYI_FC_CP_IFL_CAP' : `0x${code.toString(16)}`),
);

/** s390_sthyi(2). All processes share one cached response. */
export function sthyiSyscall(respond: () => Uint8Array, failAllocation?: (task: Task) => boolean): LinuxSyscall {
  let cache: { readonly response: Uint8Array; readonly expiry: number } | undefined;

  const responseFor = (task: Task): Uint8Array => {
    const { clock, memory } = task.kernel;
    if (failAllocation?.(task)) fail(Errno.ENOMEM);
    // Linux needs a spare page for every call, cached or not.
    memory.charge(RESPONSE_SIZE).dispose();
    const now = clock.monotonic();
    if (!cache || now >= cache.expiry) cache = { response: respond(), expiry: now + CACHE_MILLISECONDS };
    return cache.response;
  };

  return defineSyscall({
    name: 's390_sthyi',
    args: {
      functionCode,
      buffer: arg.pointer,
      returnCode: arg.outPointer(struct({ code: field.u64 })),
      flags: arg.size,
    },
    run({ functionCode, buffer, returnCode, flags }, task): void {
      if (flags !== 0) fail(Errno.EINVAL);
      if (functionCode !== 0n) fail(Errno.EOPNOTSUPP);
      const response = responseFor(task);
      if (returnCode !== 0) task.memory.writeU64(returnCode, 0);
      task.memory.write(buffer, response);
    },
  });
}
