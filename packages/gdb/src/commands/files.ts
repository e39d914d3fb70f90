import { type Disposable, Errno, isSystemError, SystemError } from '@emu390/core';
import type { ByteString, HostArgument, HostProcess, SyscallName } from '@emu390/linux';
import { fromHexBytes, hex, numberOf, PACKET_SIZE, toBinary } from '../packets.js';
import type { Command, Context } from './command.js';

const READ_ONLY = 0;
const O_NOCTTY = 0o400;
const O_NONBLOCK = 0o4000;
const LONGEST_PATH = 4096;

/** The protocol has Linux's numbers up to this one, and a number for all the others. */
const LAST_SHARED_ERRNO = Errno.EROFS;
const UNKNOWN_ERRNO = 9999;

const STAT_SIZE = 144;
const PROTOCOL_STAT_SIZE = 64;
/** The bytes of the guest's `struct stat` that the protocol's has, in its order; both are big-endian. */
const STAT_FIELDS = {
  device: [4, 8],
  inode: [12, 16],
  mode: [24, 28],
  links: [20, 24],
  uid: [28, 32],
  gid: [32, 36],
  rdev: [44, 48],
  size: [48, 56],
  blockSize: [104, 112],
  blocks: [112, 120],
  accessed: [60, 64],
  modified: [76, 80],
  changed: [92, 96],
};

const pathOf = (digits: string): Uint8Array => Uint8Array.from([...fromHexBytes(digits), 0]);
const withData = (bytes: Uint8Array): ByteString => `${hex(bytes.length)};${toBinary(bytes)}`;

/**
 * Lets GDB read files as the guest sees them, so that it finds the program, its libraries and /proc with no sysroot.
 * A process of the same user does the reading, and nothing can be written.
 */
export class GuestFiles implements Disposable {
  private reader: HostProcess | undefined;

  constructor(private readonly context: Context) {}

  commands(): Command[] {
    const operations: [string, (...groups: string[]) => ByteString][] = [
      ['setfs:\\w+', () => '0'],
      ['open:(\\w*),(\\w+),\\w+', (path, flags) => this.open(path, numberOf(flags))],
      ['close:(\\w+)', (file) => hex(this.reader ? this.call('close', numberOf(file)) : 0)],
      [
        'pread:(\\w+),(\\w+),(\\w+)',
        (file, count, offset) => this.read(numberOf(file), numberOf(count), numberOf(offset)),
      ],
      ['fstat:(\\w+)', (file) => this.status(numberOf(file))],
      ['readlink:(\\w*)', (path) => this.readLink(path)],
    ];
    return operations.map(([form, operation]) => [
      new RegExp(`^vFile:${form.replaceAll('\\w', '[\\da-f]')}$`),
      (...groups) => `F${resultOf(() => operation(...groups))}`,
    ]);
  }

  dispose(): void {
    this.reader?.dispose();
    this.reader = undefined;
  }

  private open(path: string, flags: number): string {
    if (flags !== READ_ONLY) throw new SystemError(Errno.EROFS);
    return hex(this.call('open', pathOf(path), O_NOCTTY | O_NONBLOCK, 0));
  }

  private read(file: number, count: number, offset: number): ByteString {
    const bytes = new Uint8Array(Math.min(count, PACKET_SIZE / 2));
    return withData(bytes.subarray(0, this.call('pread64', file, bytes, bytes.length, offset)));
  }

  private status(file: number): ByteString {
    const bytes = new Uint8Array(STAT_SIZE);
    this.call('fstat', file, bytes);
    return withData(
      Buffer.concat(
        Object.values(STAT_FIELDS).map((range) => bytes.subarray(...range)),
        PROTOCOL_STAT_SIZE,
      ),
    );
  }

  private readLink(path: string): ByteString {
    const bytes = new Uint8Array(LONGEST_PATH);
    return withData(bytes.subarray(0, this.call('readlink', pathOf(path), bytes, bytes.length)));
  }

  private call(name: SyscallName, ...args: HostArgument[]): number {
    if (!this.reader) {
      const { uid, gid, groups } = this.context.selection.thread.task.credentials;
      this.reader = this.context.kernel.createHostProcess({ user: { uid, gid, groups } });
    }
    const result = Number(this.reader.callSync(name, ...args));
    if (result < 0) throw new SystemError(-result);
    return result;
  }
}

function resultOf(operation: () => ByteString): ByteString {
  try {
    return operation();
  } catch (error) {
    if (!isSystemError(error)) throw error;
    return `-1,${hex(error.errno <= LAST_SHARED_ERRNO ? error.errno : UNKNOWN_ERRNO)}`;
  }
}
