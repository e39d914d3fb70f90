import * as fs from 'node:fs';
import type { HostAccess, HostHandle, HostStatus, Timespec } from '@emu390/linux';
import { errorCode, failAsHostDid, onHost } from './errors.js';
import { type ExtendedAttributes, hostAttributes } from './extended-attributes.js';
import { FileControl, type HostFileControl } from './file-control.js';
import { callLibc, hasLibc } from './libc.js';
import { EXACT, type NewTime, toExactTimes, toHostTime, toStatus } from './status.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_APPEND } = fs.constants;

export function openFlagsFor({ read, write, append }: HostAccess): number {
  return (write ? (read ? O_RDWR : O_WRONLY) : O_RDONLY) | (append ? O_APPEND : 0);
}

/** Where Linux shows an open descriptor as a link that can be opened. Other hosts have no such path. */
export const descriptorPath = (descriptor: number): string => `/proc/self/fd/${descriptor}`;

/** An open regular file. */
export class NodeHandle implements HostHandle {
  private fileControl: FileControl | undefined;
  private isClosed = false;

  constructor(
    readonly descriptor: number,
    readonly access: HostAccess,
    private readonly opener: { close(descriptor: number): void } = { close: fs.closeSync },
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

  setExactTimes(accessed: NewTime, modified: NewTime): boolean {
    return hasLibc() && callLibc('futimens', this.descriptor, toExactTimes(accessed, modified)) === 0;
  }

  extendedAttributes(): ExtendedAttributes | undefined {
    return hasLibc() ? hostAttributes((action) => action(this.descriptor)) : undefined;
  }

  control(): HostFileControl | undefined {
    // Guests give up their locks only after the machine has closed its files, whose numbers may be others' by then.
    if (this.isClosed || !hasLibc()) return undefined;
    this.fileControl ??= new FileControl(this.descriptor);
    return this.fileControl;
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
    this.isClosed = true;
    try {
      this.opener.close(this.descriptor);
    } catch (error) {
      // The descriptor is gone even so, and the guest may be past hearing of it.
      if (errorCode(error) === undefined) throw error;
    }
  }
}
