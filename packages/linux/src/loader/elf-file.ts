import { type ByteString, toByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import type { Inode } from '../vfs/inode.js';
import type { OpenFile } from '../vfs/open-file.js';
import { type Elf, parseElf } from './elf.js';

/** Enough for the headers and the loader's name in nearly all programs. */
const HEAD_LENGTH = 1024;

/** What each file gave when it was last parsed, and all that went into that. */
const lastParsed = new WeakMap<Inode, { readonly head: ByteString; readonly size: number; readonly elf: Elf }>();

export function readHead(file: OpenFile, task: Task): Uint8Array {
  return file.readBytes(0, HEAD_LENGTH, task);
}

/** A shell runs the same few programs and the same loader again and again. @throws ExecError */
export function parseElfFile(file: OpenFile, headBytes: Uint8Array, task: Task): Elf {
  const { inode } = file;
  const { size } = inode.attributes;
  const head = toByteString(headBytes);
  const last = lastParsed.get(inode);
  if (last?.head === head && last.size === size) return last.elf;

  let isAllInHead = true;
  const read = (position: number, length: number): Uint8Array => {
    if (position + length <= headBytes.length) return headBytes.subarray(position, position + length);
    isAllInHead = false;
    return file.readBytes(position, length, task);
  };
  const elf = parseElf({ size, read });
  if (isAllInHead) lastParsed.set(inode, { head, size, elf });
  return elf;
}
