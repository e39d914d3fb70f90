import type { RegisterSet, Task, ThreadRegister } from '@emu390/linux';
import { type ControlBlock, EMPTY_BLOCK } from './control-block.js';
import type { BlockKind, ThreadBlocks } from './thread-blocks.js';

/** The two blocks as GDB knows them. Setting a register creates its block, and a live block enables the thread. */
export function registerSets(blocks: ThreadBlocks): RegisterSet[] {
  const setOf = (name: string, kind: BlockKind, prefix: string): RegisterSet => {
    const register = (gdbName: string, member: keyof ControlBlock): ThreadRegister => ({
      name: prefix + gdbName,
      bits: 64,
      get: (task: Task): bigint | undefined => blocks.get(task, kind)?.[member],
      set: (task: Task, bits: bigint): void =>
        blocks.set(task, kind, { ...(blocks.get(task, kind) ?? EMPTY_BLOCK), [member]: bits }),
    });
    const registers = [
      register('gsd', 'designation'),
      register('gssm', 'sectionMask'),
      register('gsepla', 'eventListAddress'),
    ];
    return { name, group: 'gs', registers };
  };
  return [setOf('org.gnu.gdb.s390.gs', 'live', ''), setOf('org.gnu.gdb.s390.gsbc', 'broadcast', 'bc_')];
}
