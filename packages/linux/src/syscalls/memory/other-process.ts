import { Errno, fail } from '@emu390/core';
import { succeeds } from '../../failures.js';
import { guestVectors } from '../files/arguments.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { requireTraceable } from '../process/lookup.js';

const transfer = (name: 'process_vm_readv' | 'process_vm_writev'): LinuxSyscall =>
  defineSyscall({
    name,
    args: {
      pid: arg.int,
      local: arg.pointer,
      localCount: arg.size,
      remote: arg.pointer,
      remoteCount: arg.size,
      flags: arg.size,
    },
    run({ pid, local, localCount, remote, remoteCount, flags }, task) {
      if (flags !== 0) fail(Errno.EINVAL);
      const other = task.kernel.tasks.task(pid)?.process.tasks[0] ?? fail(Errno.ESRCH);
      requireTraceable(task, other);
      const own = guestVectors(task.memory, local, localCount);
      const others = guestVectors(task.memory, remote, remoteCount, other.memory);
      const [source, target] = name === 'process_vm_readv' ? [others, own] : [own, others];
      const isWhole = succeeds(() => source.drainTo((bytes) => target.put(bytes)));
      return isWhole || target.done > 0 ? target.done : fail(Errno.EFAULT);
    },
  });

export const otherProcessCalls = [transfer('process_vm_readv'), transfer('process_vm_writev')];
