import type { ByteString, Kernel, Task } from '@emu390/linux';
import type { Debuggee } from '../debuggee.js';
import { numberOf, PACKET_SIZE, toBinary } from '../packets.js';
import type { Selection } from '../selection.js';

/** What the commands of one connection share. */
export interface Context {
  readonly kernel: Kernel;
  readonly debuggee: Debuggee;
  readonly selection: Selection;
}

/**
 * The form of a whole packet, and its answer from the groups of that form. There is no answer if the program was let
 * run. A `SystemError` or a memory fault becomes an error reply.
 */
export type Command = readonly [form: RegExp, answer: (...groups: string[]) => ByteString | undefined];

export const OK = 'OK';

/** A program that was given as bytes, or has been deleted, can still be read through /proc. */
export function programPathOf({ memory, process }: Task): ByteString {
  return memory.programPath ?? `/proc/${process.pid}/exe`;
}

/** GDB reads an object in pieces. */
export function transfer(object: string, contents: (annex: string) => Uint8Array | string): Command {
  const answer = (annex: string, offset: string, length: string): ByteString => {
    const bytes = Buffer.from(contents(annex));
    const end = numberOf(offset) + Math.min(numberOf(length), PACKET_SIZE);
    return (end < bytes.length ? 'm' : 'l') + toBinary(bytes.subarray(numberOf(offset), end));
  };
  return [new RegExp(`^qXfer:${object}:read:([^:]*):([\\da-f]+),([\\da-f]+)$`), answer];
}
