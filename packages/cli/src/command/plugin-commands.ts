import { closeSync, openSync, readSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { includeDirectory } from '@emu390/compat-syscall-macros';
import type { Machine } from '@emu390/core';
import { decodeSthyi, formatSthyi, STHYI, SthyiFormatError, type SthyiReport } from '@emu390/syscall-sthyi';
import { CommandError, reasonOf } from './command-error.js';

/** A response is one page, which this holds even as spaced hexadecimal digits. */
const MOST_BYTES_READ = 65536;
const STANDARD_INPUT = 0;

/** What `emu390 cflags` prints. It is one word, so that it also works in quotes. */
export function compilerFlags(): string {
  return `-I${fileURLToPath(includeDirectory())}\n`;
}

export function printReport(report: SthyiReport, asJson: boolean): void {
  process.stdout.write(asJson ? `${JSON.stringify(report, null, 2)}\n` : formatSthyi(report));
}

/** Disposes of `machine`. */
export function reportOfMachine(machine: Machine): SthyiReport {
  try {
    const sthyi = machine.resolveOptional(STHYI);
    if (!sthyi) throw new CommandError('this machine has no STHYI; put syscall-sthyi back, or name a FILE to decode');
    return decodeSthyi(sthyi.response());
  } finally {
    machine.dispose();
  }
}

export function reportInFile(file: string): SthyiReport {
  try {
    return decodeSthyi(fromTextIfAny(readStart(file)));
  } catch (error) {
    const problem = error instanceof SthyiFormatError ? `${file} is not a STHYI response` : `cannot read ${file}`;
    throw new CommandError(`${problem}: ${reasonOf(error)}`);
  }
}

function readStart(file: string): Buffer {
  const descriptor = file === '-' ? STANDARD_INPUT : openSync(file, 'r');
  try {
    const bytes = Buffer.alloc(MOST_BYTES_READ);
    let length = 0;
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSync(descriptor, bytes, length, bytes.length - length, null);
    }
    return bytes.subarray(0, length);
  } finally {
    if (descriptor !== STANDARD_INPUT) closeSync(descriptor);
  }
}

/** A buffer is often carried off a mainframe as hexadecimal text. A binary one starts with reserved zeros. */
function fromTextIfAny(bytes: Buffer): Buffer {
  if (bytes.length === 0 || bytes.includes(Buffer.alloc(2))) return bytes;
  // Dropping NULs and the byte-order mark turns UTF-16 into ASCII.
  const digits = bytes.toString('latin1').replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)|[\s\0]/g, '');
  if (/^([\da-f]{2})*$/i.test(digits)) return Buffer.from(digits, 'hex');
  throw new SthyiFormatError('it must be the raw bytes, or only pairs of hexadecimal digits as from xxd -p');
}
