import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { field, type StructValue, struct } from '../../abi/struct.js';
import { succeeds } from '../../failures.js';
import { type Backing, type Mapping, Protection, READ_WRITE, withBounds } from '../../memory/mapping.js';
import { isData } from '../../memory/mapping-list.js';
import { isPageAligned, pageOf, pageUp } from '../../memory/pages.js';
import type { ProcessMemory } from '../../memory/process-memory.js';
import { SharedMemory } from '../../memory/shared-memory.js';
import { Resource } from '../../process/limits.js';
import type { Task } from '../../process/task.js';
import { Layout } from '../../s390x/address-layout.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { arg, argKind, defineSyscall, formatFlags, formatPointer, hex, result } from '../framework/index.js';
import { checkLockLimit } from './locking.js';
import { mappedRange, pageRange } from './ranges.js';

const MapFlag = {
  MAP_SHARED_VALIDATE: 0x3,
  MAP_SHARED: 0x1,
  MAP_PRIVATE: 0x2,
  MAP_FIXED: 0x10,
  MAP_ANONYMOUS: 0x20,
  MAP_GROWSDOWN: 0x100,
  MAP_DENYWRITE: 0x800,
  MAP_EXECUTABLE: 0x1000,
  MAP_LOCKED: 0x2000,
  MAP_NORESERVE: 0x4000,
  MAP_POPULATE: 0x8000,
  MAP_NONBLOCK: 0x10000,
  MAP_STACK: 0x20000,
  MAP_HUGETLB: 0x40000,
  MAP_FIXED_NOREPLACE: 0x100000,
} as const;
const MAP_TYPE = 0xf;
const KNOWN_FLAGS = Object.values(MapFlag).reduce((all: number, flag) => all | flag, 0);
const ALL_PROTECTION = READ_WRITE | Protection.PROT_EXEC;
const PROT_SEM = 0x8;
const PROT_GROWSDOWN = 0x1000000;

/** On s390x the six arguments of mmap come in a block of doublewords. */
const MapArguments = struct({
  address: field.u64,
  length: field.u64,
  protectionHigh: field.u32,
  protection: field.u32,
  flagsHigh: field.u32,
  flags: field.u32,
  descriptorHigh: field.u32,
  descriptor: field.i32,
  offset: field.u64,
});
type MapArguments = StructValue<typeof MapArguments>;

function formatMapArguments({ address, length, protection, flags, descriptor, offset }: MapArguments): string {
  return [
    formatPointer(address),
    length,
    formatFlags(protection, Protection),
    formatFlags(flags, MapFlag),
    descriptor,
    hex(offset),
  ].join(', ');
}

const mmap = defineSyscall({
  name: 'mmap',
  args: { request: argKind(arg.struct(MapArguments).decode, formatMapArguments) },
  returns: result.address,
  run({ request }, task) {
    const { flags, offset } = request;
    if (!isPageAligned(offset)) fail(Errno.EINVAL);
    const file = flags & MapFlag.MAP_ANONYMOUS ? undefined : task.files.get(request.descriptor);
    const length = pageUp(request.length);
    checkRequest(request, length, file);
    const shared = (flags & MapFlag.MAP_SHARED) !== 0;
    const protection = request.protection & ALL_PROTECTION;
    const start = choosePlace(task, request, length, file);
    const fileBacking = file?.map(shared, (protection & Protection.PROT_WRITE) !== 0);
    const backing = fileBacking ?? (shared ? anonymousBacking(task, length, file?.writable) : undefined);
    if (!fileBacking && protection & Protection.PROT_WRITE && !(flags & MapFlag.MAP_NORESERVE))
      refuseObviousExcess(task, length);
    const growsDown = (flags & MapFlag.MAP_GROWSDOWN) !== 0;
    const locked = (flags & MapFlag.MAP_LOCKED) !== 0 || task.memory.locking === 'future';
    if (locked) checkLockLimit(task, start, start + length, Errno.EAGAIN);
    if (locked && task.memory.locking === 'none') task.memory.locking = 'some';
    task.memory.map({
      start,
      end: start + length,
      locked,
      protection,
      shared,
      backing,
      offset: fileBacking ? offset : 0,
      growsDown,
      isProgramData: !!fileBacking && !shared && protection === READ_WRITE && (flags & MapFlag.MAP_DENYWRITE) !== 0,
    });
    return start;
  },
});

function checkRequest({ flags, offset }: MapArguments, length: number, file: OpenFile | undefined): void {
  const type = flags & MAP_TYPE;
  if (length === 0 || type === 0 || type > (file ? MapFlag.MAP_SHARED_VALIDATE : MapFlag.MAP_PRIVATE))
    fail(Errno.EINVAL);
  if (flags & MapFlag.MAP_GROWSDOWN && (file || type !== MapFlag.MAP_PRIVATE)) fail(Errno.EINVAL);
  if (type === MapFlag.MAP_SHARED_VALIDATE && flags & ~KNOWN_FLAGS) fail(Errno.EOPNOTSUPP);
  if (flags & MapFlag.MAP_HUGETLB) fail(file ? Errno.EINVAL : Errno.ENOMEM);
  if (length > Layout.end) fail(Errno.ENOMEM);
  if (file && offset + length > Layout.end) fail(Errno.EOVERFLOW);
}

function choosePlace(
  { memory, kernel }: Task,
  request: MapArguments,
  length: number,
  file: OpenFile | undefined,
): number {
  const { address, flags, protection } = request;
  if (flags & (MapFlag.MAP_FIXED | MapFlag.MAP_FIXED_NOREPLACE)) {
    if (address + length > Layout.end) fail(Errno.ENOMEM);
    if (!isPageAligned(address)) fail(Errno.EINVAL);
    if (address < Layout.lowest) fail(Errno.EPERM);
    if (flags & MapFlag.MAP_FIXED_NOREPLACE && !memory.mappings.isVacant(address, address + length)) fail(Errno.EEXIST);
    return address;
  }
  // Loaders map a library with one of these two first.
  const isLibrary = file && address === 0 && (flags & MapFlag.MAP_DENYWRITE || protection & Protection.PROT_EXEC);
  return memory.findRoom(length, isLibrary ? kernel.libraries.addressFor(file.inode, length) : address);
}

function anonymousBacking({ kernel }: Task, length: number, mayWrite = true): Backing {
  return new SharedMemory(
    kernel.physical,
    length / PAGE_SIZE,
    { name: '/dev/zero (deleted)', device: 1, inode: 0 },
    mayWrite,
  );
}

/** As Linux's default overcommit rule: one request for more than the whole machine has is refused. */
function refuseObviousExcess({ kernel }: Task, length: number): void {
  if (length > kernel.totalMemory) fail(Errno.ENOMEM);
}

const munmap = defineSyscall({
  name: 'munmap',
  args: { address: arg.pointer, length: arg.size },
  run({ address, length }, { memory }) {
    const { start, end } = pageRange(address, length || fail(Errno.EINVAL), Errno.EINVAL);
    memory.unmap(start, end);
  },
});

const mprotect = defineSyscall({
  name: 'mprotect',
  args: { address: arg.pointer, length: arg.size, protection: arg.flags({ ...Protection, PROT_GROWSDOWN }) },
  run({ address, length, protection }, { memory, process }) {
    const { start, end } = pageRange(address, length, Errno.ENOMEM);
    if (start === end) return;
    if (protection & ~(ALL_PROTECTION | PROT_SEM | PROT_GROWSDOWN)) fail(Errno.EINVAL);
    const parts = mappedRange(memory, start, end);
    const isReadOnly = ({ shared, backing }: Mapping): boolean => shared && !backing?.mayWrite;
    if (protection & Protection.PROT_WRITE && parts.some(isReadOnly)) fail(Errno.EACCES);
    const stack = protection & PROT_GROWSDOWN ? memory.mappings.at(start) : undefined;
    if (stack && !stack.growsDown) fail(Errno.EINVAL);
    // Pages that become writable count against RLIMIT_DATA from now on.
    const gained =
      protection & Protection.PROT_WRITE
        ? parts.filter((part) => !isData(part) && isData({ ...part, protection }))
        : [];
    const growth = gained.reduce((sum, part) => sum + Math.min(part.end, end) - Math.max(part.start, start), 0);
    if (growth > 0 && memory.mappings.dataBytes + growth > process.limits.soft(Resource.RLIMIT_DATA))
      fail(Errno.ENOMEM);
    memory.change(stack?.start ?? start, end, { protection: protection & ALL_PROTECTION });
  },
});

const RemapFlag = { MREMAP_MAYMOVE: 1, MREMAP_FIXED: 2, MREMAP_DONTUNMAP: 4 } as const;

const mremap = defineSyscall({
  name: 'mremap',
  args: {
    address: arg.pointer,
    oldLength: arg.size,
    newLength: arg.size,
    flags: arg.flags(RemapFlag),
    target: arg.pointer,
  },
  returns: result.address,
  run({ address, oldLength, newLength, flags, target }, task) {
    const { memory } = task;
    const [oldSize, newSize] = [pageUp(oldLength), pageUp(newLength)];
    const mustMove = (flags & ~RemapFlag.MREMAP_MAYMOVE) !== 0;
    const keepsOld = (flags & RemapFlag.MREMAP_DONTUNMAP) !== 0;
    if (flags >= 2 * RemapFlag.MREMAP_DONTUNMAP || (mustMove && !(flags & RemapFlag.MREMAP_MAYMOVE)))
      fail(Errno.EINVAL);
    if (!isPageAligned(address) || newSize === 0 || newSize > Layout.end || (keepsOld && oldSize !== newSize))
      fail(Errno.EINVAL);
    const whole = memory.mappings.at(address) ?? fail(Errno.EFAULT);
    if (flags & RemapFlag.MREMAP_FIXED) checkTarget(target, newSize, address, oldSize);
    if (newSize < oldSize) memory.unmap(address + newSize, pageRange(address, oldSize, Errno.EINVAL).end);
    if (newSize <= oldSize && !mustMove) return address;

    const kept = Math.min(oldSize, newSize);
    if (address + kept > whole.end) fail(Errno.EFAULT);
    if (kept === 0 && !whole.shared) fail(Errno.EINVAL);
    if (!whole.backing && whole.protection & Protection.PROT_WRITE) refuseObviousExcess(task, newSize - kept);
    if (!mustMove && memory.mappings.isVacant(address + kept, address + newSize)) {
      memory.map(withBounds(whole, address + kept, address + newSize));
      return address;
    }
    if (!(flags & RemapFlag.MREMAP_MAYMOVE)) fail(Errno.ENOMEM);
    const start = flags & RemapFlag.MREMAP_FIXED ? target : memory.findRoom(newSize);
    move(memory, withBounds(whole, address, address + kept), start, newSize, keepsOld);
    return start;
  },
});

function checkTarget(target: number, size: number, source: number, sourceSize: number): void {
  const { end } = pageRange(target, size, Errno.EINVAL);
  if (source + sourceSize > target && end > source) fail(Errno.EINVAL);
  if (target < Layout.lowest) fail(Errno.EPERM);
}

function move(memory: ProcessMemory, source: Mapping, start: number, size: number, keepsOld: boolean): void {
  const movedBytes = source.end - source.start;
  memory.map({ ...source, start, end: start + size }, keepsOld ? 0 : movedBytes);
  try {
    memory.pages.move(pageOf(source.start), pageOf(movedBytes), pageOf(start));
  } catch (error) {
    memory.unmap(start, start + size);
    throw error;
  }
  if (!keepsOld && movedBytes > 0) memory.unmap(source.start, source.end);
}

const brk = defineSyscall({
  name: 'brk',
  args: { address: arg.pointer },
  returns: result.address,
  run({ address }, { memory, kernel, process }) {
    const { heap, data } = memory.image;
    if (address - heap.start + data.end - data.start > process.limits.soft(Resource.RLIMIT_DATA)) return heap.end;
    const [top, wantedTop] = [pageUp(heap.end), pageUp(address)];
    if (address < Math.max(heap.start, Layout.lowest) || wantedTop - top > kernel.totalMemory) return heap.end;
    // This call reports a failure by giving the old break.
    const isMoved = succeeds(() => {
      if (wantedTop < top) memory.unmap(wantedTop, top);
      if (wantedTop <= top) return;
      if (!memory.mappings.isVacant(top, wantedTop + PAGE_SIZE)) fail(Errno.ENOMEM);
      memory.map({ start: top, end: wantedTop, protection: READ_WRITE, label: '[heap]' });
    });
    if (isMoved) memory.image = { ...memory.image, heap: { start: heap.start, end: address } };
    return memory.image.heap.end;
  },
});

export const mappingCalls = [mmap, munmap, mprotect, mremap, brk];
