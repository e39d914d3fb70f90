import { closeSync, ftruncateSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { isMemoryFault, isSystemError } from '@emu390/core';
import { DiskSet, memoryStore } from '@emu390/dev-sd';
import { runChecked, scratchFolder } from '../../../test/support/index.js';

export const MiB = 1024 * 1024;

/** The name of the error that `action` fails with, or "ok". */
export function outcomeOf(action) {
  try {
    action();
    return 'ok';
  } catch (error) {
    if (isMemoryFault(error)) return 'EFAULT';
    if (isSystemError(error)) return error.code;
    throw error;
  }
}

/** A boot record. A slot is [type, first block, block count, boot flag]. */
export function bootRecord(...slots) {
  const record = Buffer.alloc(512);
  for (const [index, [type, start, count, flag = 0]] of slots.entries()) {
    record.set([flag, 0, 0, 0, type], 446 + 16 * index);
    record.writeUInt32LE(start, 454 + 16 * index);
    record.writeUInt32LE(count, 458 + 16 * index);
  }
  record.writeUInt16BE(0x55aa, 510);
  return record;
}

/** A disk in memory. @param blocks What it holds, by block number. */
export function diskWith(blocks = {}, { size = 8 * MiB, ...options } = {}) {
  const store = memoryStore(size);
  for (const [block, bytes] of Object.entries(blocks)) store.write(bytes, block * (options.blockSize ?? 512));
  return new DiskSet().attach({ store, ...options });
}

/** 8 MiB, with partitions of 1 MiB at 1 MiB and 2 MiB. */
export const partitionedDisk = (options) =>
  diskWith({ 0: bootRecord([0x83, 2048, 2048], [0x83, 4096, 2048]) }, options);

/** Each partition as [number, first block, block count]. */
export const layoutOf = ({ partitions, blockSize }) =>
  partitions.map(({ number, start, size }) => [number, start / blockSize, size / blockSize]);

export function blankImage(size, path = join(scratchFolder(), 'disk.img')) {
  const descriptor = openSync(path, 'w');
  ftruncateSync(descriptor, size);
  closeSync(descriptor);
  return path;
}

/** The table that the host's sfdisk finds in an image. */
export async function hostTable(image) {
  const { label, partitions = [] } = JSON.parse(await runChecked('sfdisk', ['--json', image])).partitiontable;
  return { label, partitions: partitions.map(({ node, ...rest }) => ({ number: +node.match(/\d+$/)[0], ...rest })) };
}
