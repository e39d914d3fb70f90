import type { RegisterSet, Task } from '@emu390/linux';
import type { BlockKind, ThreadBlocks } from './thread-blocks.js';

const SETS = [
  { kind: 'live', feature: 'org.gnu.gdb.s390.gs', prefix: '' },
  { kind: 'broadcast', feature: 'org.gnu.gdb.s390.gsbc', prefix: 'bc_' },
] as const satisfies readonly { kind: BlockKind; feature: string; prefix: string }[];

/** The two blocks as GDB knows them. Writing a block creates it, and writing the live one enables the thread. */
export function registerSets(blocks: ThreadBlocks): RegisterSet[] {
  return SETS.map(({ kind, feature, prefix }) => ({
    feature,
    group: 'gs',
    names: ['gsd', 'gssm', 'gsepla'].map((name) => prefix + name),
    read(task: Task): bigint[] | undefined {
      const block = blocks.get(task, kind);
      return block && [block.designation, block.sectionMask, block.eventListAddress];
    },
    write: (task: Task, [designation, sectionMask, eventListAddress]: readonly bigint[]): void =>
      blocks.set(task, kind, { designation, sectionMask, eventListAddress }),
  }));
}
