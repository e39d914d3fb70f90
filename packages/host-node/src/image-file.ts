import * as fs from 'node:fs';
import { join } from 'node:path';
import { type BlockStore, Errno, fail, whyNotRawImage } from '@emu390/core';
import { builtin } from './builtin.js';

export interface ImageFileOptions {
  readonly readOnly?: boolean;
  /** Takes the file as a raw image even if it begins like a qcow2 or compressed one. */
  readonly raw?: boolean;
}

/** A file cannot serve as a disk. The message names the cause and the cure. */
export class ImageError extends Error {
  override readonly name: string = 'ImageError';
}

/**
 * A raw disk image on the host. A write is in the file when it returns, so it outlives this process however that ends.
 * @throws ImageError
 */
export function imageFile(path: string, { readOnly = false, raw = false }: ImageFileOptions = {}): BlockStore {
  const descriptor = openImage(path, readOnly);
  try {
    const { size, dev, ino } = fs.fstatSync(descriptor, { bigint: true });
    const store = { ...fileStore(descriptor, Number(size)), readOnly, name: path, identity: `file ${dev}:${ino}` };
    const objection = raw ? undefined : whyNotRawImage(store);
    if (objection) throw new ImageError(objection);
    return store;
  } catch (error) {
    fs.closeSync(descriptor);
    throw error;
  }
}

/** A blank store in a nameless temporary file, which takes space only where it is written. */
export function scratchImage(size: number): BlockStore {
  const folder = fs.mkdtempSync(join(builtin('node:os').tmpdir(), 'emu390-'));
  try {
    // Nothing here outlives the process, so a guest's fsync need not wait for the host's disk.
    return { ...fileStore(fs.openSync(join(folder, 'image'), 'wx+', 0o600), size), sync: undefined };
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

function openImage(path: string, readOnly: boolean): number {
  let stats: fs.Stats;
  try {
    stats = fs.statSync(path);
    // Checked first, because opening a FIFO would wait for a writer.
    if (stats.isFile()) return fs.openSync(path, readOnly ? 'r' : 'r+');
  } catch (error) {
    throw new ImageError(`${path} ${describeFailure(error as NodeJS.ErrnoException, path, readOnly)}`, {
      cause: error,
    });
  }
  throw new ImageError(`${path} is ${stats.isDirectory() ? 'a directory' : 'no regular file'}: name a raw disk image`);
}

function describeFailure({ code, message }: NodeJS.ErrnoException, path: string, readOnly: boolean): string {
  if (code === 'ENOENT') return `does not exist: make a blank image with "truncate -s 1G ${path}"`;
  if (!['EACCES', 'EPERM', 'EROFS'].includes(code ?? '')) return `cannot be opened: ${message}`;
  return readOnly
    ? 'may not be read: check its permissions'
    : 'may not be written: attach it as "ro" or as a "snapshot"';
}

function fileStore(descriptor: number, size: number): BlockStore {
  let isOpen = true;
  const onHost = <Result>(action: () => Result): Result => {
    // The number of a closed descriptor may by now belong to another file.
    if (!isOpen) fail(Errno.EIO);
    try {
      return action();
    } catch (error) {
      const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes((error as NodeJS.ErrnoException).code ?? '');
      return fail(isFull ? Errno.ENOSPC : Errno.EIO);
    }
  };
  return {
    size,
    read(target: Uint8Array, position: number): void {
      for (let done = 0; done < target.length; ) {
        const count = onHost(() => fs.readSync(descriptor, target, done, target.length - done, position + done));
        done += count;
        if (count > 0) continue;
        target.fill(0, done);
        return;
      }
    },
    write(source: Uint8Array, position: number): void {
      for (let done = 0; done < source.length; ) {
        done += onHost(() => fs.writeSync(descriptor, source, done, source.length - done, position + done));
      }
    },
    sync: (): void => onHost(() => fs.fsyncSync(descriptor)),
    close(): void {
      if (isOpen) fs.closeSync(descriptor);
      isOpen = false;
    },
  };
}
