import { Errno, fail, type GuestMemory, PAGE_SIZE } from '@emu390/core';
import { type ArgKind, arg, type CallContext, defineSyscall, type LinuxSyscall, type Task } from '@emu390/linux';
import { CONTROL_BLOCK, decodeBlock, EMPTY_BLOCK, SMALLEST_CHARACTERISTIC } from './control-block.js';
import type { ThreadBlocks } from './thread-blocks.js';

const Command = { GS_ENABLE: 0, GS_DISABLE: 1, GS_SET_BC_CB: 2, GS_CLEAR_BC_CB: 3, GS_BROADCAST: 4 } as const;

const hex = (value: bigint): string => (value === 0n ? '0' : `0x${value.toString(16)}`);

/** Only GS_SET_BC_CB follows the pointer, so only its trace does. */
const blockPointer: ArgKind<number> = {
  ...arg.pointer,
  format(call: CallContext, index: number): string {
    const address = arg.pointer.decode(call, index);
    if (address === 0 || call.raw.low(0) !== Command.GS_SET_BC_CB) return arg.pointer.format(call, index);
    const { designation, sectionMask, eventListAddress } = CONTROL_BLOCK.read(call.task.memory, address);
    return `{gsd=${hex(designation)}, gssm=${hex(sectionMask)}, gs_epl_a=${hex(eventListAddress)}}`;
  },
};

/** As copy_from_user: a fault leaves the bytes before it in `target`. */
function copyByPages(memory: GuestMemory, address: number, target: Uint8Array): void {
  const inFirstPage = Math.min(target.length, PAGE_SIZE - (address % PAGE_SIZE));
  memory.readInto(address, target, inFirstPage);
  memory.readInto(address + inFirstPage, target.subarray(inFirstPage));
}

/** Linux makes the block before it copies, so EFAULT leaves one behind. */
function setBroadcastBlock(blocks: ThreadBlocks, task: Task, address: number): void {
  blocks.set(task, 'broadcast', EMPTY_BLOCK);
  const bytes = new Uint8Array(CONTROL_BLOCK.size);
  try {
    copyByPages(task.memory, address, bytes);
  } finally {
    blocks.set(task, 'broadcast', decodeBlock(bytes));
  }
}

/** s390_guarded_storage(2) */
export function guardedStorageSyscall(blocks: ThreadBlocks, hasFacility: () => boolean): LinuxSyscall {
  return defineSyscall({
    name: 's390_guarded_storage',
    args: { command: arg.choice(Command), block: blockPointer },
    run({ command, block }, task): void {
      if (!hasFacility()) fail(Errno.EOPNOTSUPP);
      switch (command) {
        case Command.GS_ENABLE:
          blocks.set(
            task,
            'live',
            blocks.get(task, 'live') ?? { ...EMPTY_BLOCK, designation: SMALLEST_CHARACTERISTIC },
          );
          break;
        case Command.GS_DISABLE:
          blocks.set(task, 'live', undefined);
          break;
        case Command.GS_SET_BC_CB:
          setBroadcastBlock(blocks, task, block);
          break;
        case Command.GS_CLEAR_BC_CB:
          blocks.set(task, 'broadcast', undefined);
          break;
        case Command.GS_BROADCAST:
          // Linux switches each thread at its next return to user mode. Here all the others are between instructions.
          for (const thread of task.process.tasks) blocks.promote(thread);
          break;
        default:
          fail(Errno.EINVAL);
      }
    },
  });
}
