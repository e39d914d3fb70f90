/** The unit of ioctls and of /sys, whatever the size of a disk's blocks. */
export const SECTOR_SIZE = 512;

/** The most bytes that one SCSI command moves. */
export const MAX_TRANSFER = 1024 * SECTOR_SIZE;

export const BLOCK_SIZES: readonly number[] = [512, 1024, 2048, 4096];

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
