import type { Disposable } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { KernelMemory, MemoryCharge } from '../../memory/kernel-memory.js';
import type { ExtendedAttributes } from '../../vfs/inode.js';

/** About what an attribute takes on the host's heap, beside its value. */
const RECORD_BYTES = 512;

/** The others give a program rights, or steer the host's security modules and file systems. */
const isHarmless = (name: ByteString): boolean => name.startsWith('user.') || name.startsWith('system.posix_acl_');

/** The extended attributes of a host file for a guest that is root. What the host should not record is remembered. */
export class ConfinedAttributes implements Disposable {
  /** No value hides the host's. */
  private readonly remembered = new Map<ByteString, Uint8Array | undefined>();
  private readonly charge: MemoryCharge;
  private bytes = 0;

  constructor(memory: KernelMemory) {
    this.charge = memory.charge(0);
  }

  /** @param changed Called after each change. */
  over(onHost: ExtendedAttributes, changed: (isRemembered: boolean) => void): ExtendedAttributes {
    const { remembered } = this;
    return {
      names: (): ByteString[] => [
        ...onHost.names().filter((name) => !remembered.has(name)),
        ...[...remembered.keys()].filter((name) => remembered.get(name)),
      ],
      get: (name: ByteString): Uint8Array | undefined =>
        remembered.has(name) ? remembered.get(name) : onHost.get(name),
      set: (name: ByteString, value: Uint8Array | undefined, flags?: number): void => {
        if (isHarmless(name)) onHost.set(name, value, flags);
        else this.remember(name, value);
        changed(!isHarmless(name));
      },
    };
  }

  dispose(): void {
    this.remembered.clear();
    this.bytes = 0;
    this.charge.dispose();
  }

  private remember(name: ByteString, value: Uint8Array | undefined): void {
    const { remembered } = this;
    const replaced = remembered.has(name) ? RECORD_BYTES + (remembered.get(name)?.length ?? 0) : 0;
    const bytes = this.bytes - replaced + RECORD_BYTES + (value?.length ?? 0);
    this.charge.resize(bytes);
    this.bytes = bytes;
    remembered.set(name, value);
  }
}
