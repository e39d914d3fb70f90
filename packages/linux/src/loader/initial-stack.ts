import { Errno } from '@emu390/core';
import { type ByteString, fromByteString } from '../abi/byte-string.js';
import { field } from '../abi/struct.js';
import { Protection, READ_WRITE } from '../memory/mapping.js';
import { pageDown } from '../memory/pages.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { ProgramImage } from '../memory/program-image.js';
import { Layout } from '../s390x/address-layout.js';
import { ExecError } from './launch-error.js';

export const Auxiliary = {
  AT_NULL: 0,
  AT_PHDR: 3,
  AT_PHENT: 4,
  AT_PHNUM: 5,
  AT_PAGESZ: 6,
  AT_BASE: 7,
  AT_FLAGS: 8,
  AT_ENTRY: 9,
  AT_UID: 11,
  AT_EUID: 12,
  AT_GID: 13,
  AT_EGID: 14,
  AT_PLATFORM: 15,
  AT_HWCAP: 16,
  AT_CLKTCK: 17,
  AT_SECURE: 23,
  AT_RANDOM: 25,
  AT_EXECFN: 31,
  AT_SYSINFO_EHDR: 33,
} as const;

export interface StackContents {
  readonly argv: readonly ByteString[];
  readonly envp: readonly ByteString[];
  readonly fileName: ByteString;
  readonly platform: ByteString;
  readonly randomBytes: Uint8Array;
  /** All but the entries that point into the stack. */
  readonly auxiliary: { readonly [Name in keyof typeof Auxiliary]?: number };
  readonly isExecutable: boolean;
}

type StackImage = Pick<ProgramImage, 'arguments' | 'environment' | 'initialStackPointer' | 'auxiliaryVector'>;

const WORD = 8;
const STACK_ALIGNMENT = 16;
const INITIAL_ROOM = 128 * 1024;
const [LEAST_ARGUMENT_SPACE, MOST_ARGUMENT_SPACE] = [128 * 1024, 6 * 2 ** 20];

/** ARG_MAX: how many bytes the arguments, the environment and the pointers to them may take. */
export function argumentSpace(stackLimit: number): number {
  return Math.max(Math.min(stackLimit / 4, MOST_ARGUMENT_SPACE), LEAST_ARGUMENT_SPACE);
}

export const spaceTakenBy = (text: ByteString): number => text.length + 1 + WORD;

export function tooManyArguments(): never {
  throw new ExecError('its arguments and environment are too long', Errno.E2BIG);
}

/** Maps the stack and fills it as the ABI says: argc, argv, envp and the auxiliary vector, below their strings. */
export function buildStack(memory: ProcessMemory, contents: StackContents): StackImage {
  const { argv, envp, fileName, platform, randomBytes } = contents;
  const strings = [platform, ...argv, ...envp, fileName];
  const text = fromByteString(`${strings.join('\0')}\0`);
  const textStart = Layout.stackTop - WORD - text.length;
  const addresses = [textStart];
  for (const [index, string] of strings.entries()) addresses.push(addresses[index] + string.length + 1);
  const [environmentIndex, fileNameIndex] = [1 + argv.length, strings.length - 1];
  const randomStart = textStart - randomBytes.length;

  const entries = {
    ...contents.auxiliary,
    AT_RANDOM: randomStart,
    AT_EXECFN: addresses[fileNameIndex],
    AT_PLATFORM: textStart,
    AT_NULL: 0,
  };
  const auxiliary: number[] = [];
  for (const [name, value] of Object.entries(entries)) auxiliary.push(Auxiliary[name as keyof typeof Auxiliary], value);
  const table = encodeWords(
    [argv.length].concat(
      addresses.slice(1, environmentIndex),
      0,
      addresses.slice(environmentIndex, fileNameIndex),
      0,
      auxiliary,
    ),
  );
  const stackPointer = Math.floor((randomStart - table.length) / STACK_ALIGNMENT) * STACK_ALIGNMENT;

  const protection = READ_WRITE | (contents.isExecutable ? Protection.PROT_EXEC : 0);
  memory.map({
    start: pageDown(stackPointer) - INITIAL_ROOM,
    end: Layout.stackTop,
    protection,
    growsDown: true,
    label: '[stack]',
  });
  memory.write(textStart, text);
  memory.write(randomStart, randomBytes);
  memory.write(stackPointer, table);
  return {
    arguments: { start: addresses[1], end: addresses[environmentIndex] },
    environment: { start: addresses[environmentIndex], end: addresses[fileNameIndex] },
    initialStackPointer: stackPointer,
    auxiliaryVector: table.slice(-auxiliary.length * WORD),
  };
}

function encodeWords(words: readonly number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(words.length * WORD));
  field.array(field.u64, words.length).set(view, 0, words);
  return new Uint8Array(view.buffer);
}
