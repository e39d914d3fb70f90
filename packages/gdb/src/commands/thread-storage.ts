import { Errno, fail } from '@emu390/core';
import { hex, numberOf, toHexBytes } from '../packets.js';
import { type Command, type Context, OK } from './command.js';

/** glibc's description, for debuggers, of where a loaded file keeps its number: three words, the offset last. */
const MODULE_FIELD_SYMBOL = '_thread_db_link_map_l_tls_modid';
const MAIN_MODULE = 1;

/** The thread pointer leads to a vector with an entry for each file. Before its first entry is its length. */
const VECTOR_OFFSET = 8;
const ENTRY_SIZE = 16;
const NOT_ALLOCATED = 2 ** 64;

/** Finds thread-local variables, `errno` among them, in programs that use glibc. */
export function threadStorageCommands({ selection }: Context): Command[] {
  let moduleField: number | undefined;

  function addressOf(id: string, offset: string, linkMap: string): string {
    const { registers, memory } = selection.find(id).task;
    const isStatic = numberOf(linkMap) === 0;
    const module = isStatic
      ? MAIN_MODULE
      : memory.readAddress(numberOf(linkMap) + memory.readU32((moduleField ?? fail(Errno.ENOENT)) + 8));
    const threadPointer = registers.accessRegister(0) * 2 ** 32 + registers.accessRegister(1);
    const vector = memory.readAddress(threadPointer + VECTOR_OFFSET);
    if (module === 0 || module > memory.readAddress(vector - ENTRY_SIZE)) fail(Errno.ENOENT);
    const block = memory.readAddress(vector + module * ENTRY_SIZE);
    return block === 0 || block === NOT_ALLOCATED ? fail(Errno.ENOENT) : hex(block + numberOf(offset));
  }

  function learn(address: string): string {
    if (address) moduleField = numberOf(address);
    return OK;
  }

  return [
    // GDB offers to look up symbols whenever it has read a new file.
    [/^qSymbol::$/, () => `qSymbol:${toHexBytes(MODULE_FIELD_SYMBOL)}`],
    [/^qSymbol:([\da-f]*):[\da-f]+$/, learn],
    [/^qGetTLSAddr:([^,]+),([\da-f]+),([\da-f]+)$/, addressOf],
  ];
}
