import { PAGE_SIZE } from '@emu390/core';
import { type SyntheticNode, syntheticFile } from '../fs/synthetic/nodes.js';
import type { SystemVIpc } from '../ipc/index.js';
import type { IpcObject, IpcTable } from '../ipc/ipc-table.js';
import { joinLines } from './memory-maps.js';

const COLUMN_WIDTH = 10;
const OWNERS = 'uid gid cuid cgid';

const ownersOf = ({ permissions: { uid, gid, creatorUid, creatorGid } }: IpcObject): number[] => [
  uid,
  gid,
  creatorUid,
  creatorGid,
];

function listing<Item extends IpcObject>(
  table: IpcTable<Item>,
  id: string,
  headings: string,
  columns: (item: Item) => number[],
): SyntheticNode {
  return syntheticFile(() => {
    const rows = table
      .entries()
      .map(([id, item]) => [item.permissions.key, id, item.permissions.mode.toString(8), ...columns(item)]);
    const lines = [['key', id, 'perms', ...headings.split(' ')], ...rows];
    return joinLines(lines.map((cells) => cells.map((cell) => String(cell).padStart(COLUMN_WIDTH)).join(' ')));
  });
}

/** /proc/sysvipc */
export function ipcEntries({ queues, semaphores, segments }: SystemVIpc): Record<string, SyntheticNode> {
  return {
    msg: listing(queues, 'msqid', `cbytes qnum lspid lrpid ${OWNERS} stime rtime ctime`, (queue) => [
      ...[queue.bytes, queue.count, queue.senderPid, queue.receiverPid, ...ownersOf(queue)],
      ...[queue.sendTime, queue.receiveTime, queue.changeTime],
    ]),
    sem: listing(semaphores, 'semid', `nsems ${OWNERS} otime ctime`, (set) => [
      set.count,
      ...ownersOf(set),
      set.operationTime,
      set.changeTime,
    ]),
    shm: listing(segments, 'shmid', `size cpid lpid nattch ${OWNERS} atime dtime ctime rss swap`, (segment) => [
      ...[segment.size, segment.creatorPid, segment.lastPid, segment.attachments, ...ownersOf(segment)],
      ...[segment.attachTime, segment.detachTime, segment.changeTime, segment.pages.residentPages * PAGE_SIZE, 0],
    ]),
  };
}
