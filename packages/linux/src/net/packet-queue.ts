import type { KernelMemory, MemoryCharge } from '../memory/kernel-memory.js';
import type { OpenFile } from '../vfs/open-file.js';
import type { Packet } from './message.js';

/** What a packet, or a descriptor in it, counts for besides its bytes. It keeps empty packets from being free. */
export const PACKET_OVERHEAD = 512;
const SOCKET_BYTES = 2048;

interface Link {
  readonly packet: Packet;
  readonly cost: number;
  next?: Link;
}

/** Files that lost their packet while others were being released. */
const dropped: OpenFile[] = [];
let isDropping = false;

/** Sockets can be sent inside sockets to any depth, so their release must not recurse. */
export function releaseFiles(files: readonly OpenFile[] = []): void {
  dropped.push(...files);
  if (isDropping) return;
  isDropping = true;
  try {
    for (let file = dropped.pop(); file; file = dropped.pop()) file.release();
  } finally {
    isDropping = false;
  }
}

/** What a socket has received and nobody has read. It holds a reference to each file in its packets. */
export class PacketQueue implements Iterable<Packet> {
  /** What is compared with the size of a socket's buffer. */
  cost = 0;
  private head: Link | undefined;
  private tail: Link | undefined;
  private covered = 0;
  private readonly charge: MemoryCharge;

  constructor(memory: KernelMemory) {
    this.charge = memory.charge(SOCKET_BYTES);
  }

  get first(): Packet | undefined {
    return this.head?.packet;
  }

  *[Symbol.iterator](): Iterator<Packet> {
    for (let link = this.head; link; link = link.next) yield link.packet;
  }

  /** Makes sure that a packet of `length` bytes can be pushed. Fails with ENOMEM. */
  reserve(length: number, files: readonly OpenFile[] = []): void {
    const needed = this.cost + costOf(length, files);
    if (needed <= this.covered) return;
    // The charge only grows, and by a margin, so that most sends leave it alone.
    const covered = needed + (needed >> 2);
    this.charge.resize(SOCKET_BYTES + covered);
    this.covered = covered;
  }

  push(packet: Packet): void {
    const { files = [] } = packet.ancillary;
    for (const file of files) file.retain();
    const link = { packet, cost: costOf(packet.bytes.length, files) };
    this.cost += link.cost;
    if (this.tail) this.tail.next = link;
    else this.head = link;
    this.tail = link;
  }

  shift(): void {
    const { head } = this;
    if (!head) return;
    this.cost -= head.cost;
    this.head = head.next;
    if (!this.head) this.tail = undefined;
    releaseFiles(head.packet.ancillary.files);
  }

  clear(): void {
    while (this.head) this.shift();
  }

  dispose(): void {
    this.clear();
    this.charge.dispose();
  }
}

const costOf = (length: number, files: readonly OpenFile[]): number => length + PACKET_OVERHEAD * (1 + files.length);
