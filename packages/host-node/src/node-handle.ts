import * as fs from 'node:fs';
import type { HostAccess, HostHandle, HostStatus, Timespec } from '@emu390/linux';
import { errorCode, failAsHostDid, onHost } from './errors.js';
import { EXACT, toHostTime, toStatus } from './status.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND } = fs.constants;

export function openFlagsFor({ read, write, append }: HostAccess): number {
  return (write ? (read ? O_RDWR : O_WRONLY) : O_RDONLY) | (append ? O_APPEND : 0);
}

/** Where Linux shows an open descriptor as a link that can be opened. Other hosts have no such path. */
export const descriptorPath = (descriptor: number): string => `/proc/self/fd/${descriptor}`;

/** An open regular file. */
export class NodeHandle implements HostHandle {
  constructor(
    protected readonly descriptor: number,
    readonly access: HostAccess,
  ) {}

  status(): HostStatus {
    return toStatus(onHost(() => fs.fstatSync(this.descriptor, EXACT)));
  }

  setMode(permissions: number): void {
    onHost(() => fs.fchmodSync(this.descriptor, permissions));
  }

  setOwner(uid: number, gid: number): void {
    onHost(() => fs.fchownSync(this.descriptor, uid, gid));
  }

  setTimes(accessed: Timespec, modified: Timespec): void {
    onHost(() => fs.futimesSync(this.descriptor, toHostTime(accessed), toHostTime(modified)));
  }

  read(target: Uint8Array, position: number): number {
    if (position + target.length > Number.MAX_SAFE_INTEGER) return 0;
    return onHost(() => fs.readSync(this.descriptor, target, 0, target.length, position));
  }

  write(source: Uint8Array, position: number | null): number {
    return onHost(() => fs.writeSync(this.descriptor, source, 0, source.length, position));
  }

  truncate(size: number): void {
    onHost(() => fs.ftruncateSync(this.descriptor, size));
  }

  sync(): void {
    onHost(() => fs.fsyncSync(this.descriptor));
  }

  reopen(access: HostAccess): HostHandle | undefined {
    try {
      return new NodeHandle(fs.openSync(descriptorPath(this.descriptor), openFlagsFor(access)), access);
    } catch (error) {
      return errorCode(error) === 'ENOENT' ? undefined : failAsHostDid(error);
    }
  }

  close(): void {
    try {
      fs.closeSync(this.descriptor);
    } catch (error) {
      // The descriptor is gone even so, and the guest may be past hearing of it.
      if (errorCode(error) === undefined) throw error;
    }
  }
}
