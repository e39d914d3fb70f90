import { type Access, type DeviceCaller, GuestMemory, MemoryFault } from '@emu390/core';

/** Where the bytes given to `ioctl` seem to lie. A pointer among them is this plus an offset into them. */
export const ARGUMENT_ADDRESS = 0x10000;

/** A caller with every capability, whose whole memory is `bytes`. */
export function hostCaller(bytes: Uint8Array): DeviceCaller {
  return { memory: new ArgumentMemory(bytes), hasCapability: (): boolean => true };
}

class ArgumentMemory extends GuestMemory {
  constructor(private readonly bytes: Uint8Array) {
    super();
  }

  readInto(address: number, target: Uint8Array, length: number = target.length): void {
    target.set(this.window(address, length, 'read'));
  }

  write(address: number, source: Uint8Array, length: number = source.length): void {
    this.window(address, length, 'write').set(source.subarray(0, length));
  }

  check(address: number, length: number, access: Access): void {
    this.window(address, length, access);
  }

  private window(address: number, length: number, access: Access): Uint8Array {
    const offset = address - ARGUMENT_ADDRESS;
    const fits = offset >= 0 && offset + length <= this.bytes.length;
    if (length > 0 && !fits) throw new MemoryFault(address, access, 'unmapped');
    return this.bytes.subarray(offset, offset + length);
  }
}
