export type Access = 'read' | 'write' | 'execute';

export type FaultReason =
  | 'unmapped'
  | 'protection'
  /** The page is mapped, but what should be behind it is not there, as past the end of a file. */
  | 'no-backing'
  | 'out-of-memory';

/**
 * Thrown when guest memory cannot be reached. A guest can cause millions of these, so it is no `Error`,
 * whose stack trace would cost more than the rest of the fault.
 */
export class MemoryFault {
  readonly name = 'MemoryFault';

  constructor(
    readonly address: number,
    readonly access: Access,
    readonly reason: FaultReason,
  ) {}

  get message(): string {
    return `cannot ${this.access} guest address 0x${this.address.toString(16)}: ${this.reason}`;
  }
}

/** Use this, not `instanceof`: the fault may come from another copy of this package. */
export function isMemoryFault(error: unknown): error is MemoryFault {
  return (error as MemoryFault | undefined)?.name === 'MemoryFault';
}

const scalarBytes = new Uint8Array(8);
const scalar = new DataView(scalarBytes.buffer);

/**
 * Big-endian memory as a guest sees it. Every method throws {@link MemoryFault} at the first byte it cannot reach.
 * Addresses are plain numbers: nothing is mapped at or above 2^53.
 */
export abstract class GuestMemory {
  /** Fills `target`, or its first `length` bytes. */
  abstract readInto(address: number, target: Uint8Array, length?: number): void;
  /** Stores `source`, or its first `length` bytes. Bytes before a fault stay written. */
  abstract write(address: number, source: Uint8Array, length?: number): void;
  /** Faults if an access to the range would. */
  abstract check(address: number, length: number, access: Access): void;

  read(address: number, length: number): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(length);
    this.readInto(address, bytes);
    return bytes;
  }

  readU8(address: number): number {
    return this.readScalar(address, 1).getUint8(0);
  }

  readU16(address: number): number {
    return this.readScalar(address, 2).getUint16(0);
  }

  readU32(address: number): number {
    return this.readScalar(address, 4).getUint32(0);
  }

  readU64(address: number): bigint {
    return this.readScalar(address, 8).getBigUint64(0);
  }

  /** Reads 64 unsigned bits as a number, which is exact for any address or size that can be valid. */
  readAddress(address: number): number {
    this.readScalar(address, 8);
    return scalar.getUint32(0) * 2 ** 32 + scalar.getUint32(4);
  }

  writeU8(address: number, value: number): void {
    scalar.setUint8(0, value);
    this.write(address, scalarBytes, 1);
  }

  writeU16(address: number, value: number): void {
    scalar.setUint16(0, value);
    this.write(address, scalarBytes, 2);
  }

  writeU32(address: number, value: number): void {
    scalar.setUint32(0, value);
    this.write(address, scalarBytes, 4);
  }

  /** A negative value is stored in two's complement. */
  writeU64(address: number, value: number | bigint): void {
    scalar.setBigUint64(0, BigInt(value));
    this.write(address, scalarBytes, 8);
  }

  private readScalar(address: number, length: number): DataView {
    this.readInto(address, scalarBytes, length);
    return scalar;
  }
}
