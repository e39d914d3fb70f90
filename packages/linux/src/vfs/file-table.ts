import { Errno, fail } from '@emu390/core';
import type { KernelMemory, MemoryCharge } from '../memory/kernel-memory.js';
import { Resource } from '../process/limits.js';
import type { Task } from '../process/task.js';
import type { OpenFile } from './open-file.js';
import { OpenFlag } from './open-flags.js';

/** A slot, and a share of the open file behind it. */
const DESCRIPTOR_BYTES = 256;
const SLOTS_PER_CHARGE = 64;

/** The descriptors of one or more tasks. It starts with one reference. */
export class FileTable {
  private files: (OpenFile | undefined)[] = [];
  private closingOnExec = new Set<number>();
  /** No descriptor below this is free. */
  private firstFree = 0;
  private users = 1;
  private chargedSlots = 0;
  private readonly charge: MemoryCharge;

  constructor(private readonly memory: KernelMemory) {
    this.charge = memory.charge(0);
  }

  get isShared(): boolean {
    return this.users > 1;
  }

  /** One more than the highest descriptor that has been open. */
  get size(): number {
    return this.files.length;
  }

  find(descriptor: number): OpenFile | undefined {
    return descriptor >= 0 ? this.files[descriptor] : undefined;
  }

  /** Fails with EBADF, also for a file opened with O_PATH. */
  get(descriptor: number): OpenFile {
    const file = this.getAny(descriptor);
    return file.flags & OpenFlag.O_PATH ? fail(Errno.EBADF) : file;
  }

  /** Fails with EBADF. */
  getAny(descriptor: number): OpenFile {
    return this.find(descriptor) ?? fail(Errno.EBADF);
  }

  descriptors(): number[] {
    return this.files.flatMap((file, descriptor) => (file ? [descriptor] : []));
  }

  /** The descriptor that {@link add} would give. Fails with EMFILE. */
  nextFree(task: Task, lowest = 0): number {
    while (this.files[this.firstFree]) this.firstFree++;
    let descriptor = Math.max(lowest, this.firstFree);
    while (this.files[descriptor]) descriptor++;
    return descriptor < descriptorLimit(task) ? descriptor : fail(Errno.EMFILE);
  }

  /** Takes over one reference to `file`, even if it fails with EMFILE. */
  add(task: Task, file: OpenFile, closeOnExec: boolean, lowest = 0): number {
    try {
      const descriptor = this.nextFree(task, lowest);
      this.set(descriptor, file, closeOnExec);
      return descriptor;
    } catch (error) {
      file.release();
      throw error;
    }
  }

  /** Takes over one reference to `file`, and closes what was there. Fails with ENOMEM, and then takes nothing. */
  set(descriptor: number, file: OpenFile, closeOnExec = false): void {
    this.makeRoomFor(descriptor);
    const old = this.files[descriptor];
    this.files[descriptor] = file;
    this.setCloseOnExec(descriptor, closeOnExec);
    if (old) this.drop(old);
  }

  /** Fails with EBADF. */
  close(descriptor: number): void {
    const file = this.getAny(descriptor);
    this.files[descriptor] = undefined;
    this.closingOnExec.delete(descriptor);
    this.firstFree = Math.min(this.firstFree, descriptor);
    this.drop(file);
  }

  isCloseOnExec(descriptor: number): boolean {
    return this.closingOnExec.has(descriptor);
  }

  setCloseOnExec(descriptor: number, closeOnExec: boolean): void {
    if (closeOnExec) this.closingOnExec.add(descriptor);
    else this.closingOnExec.delete(descriptor);
  }

  /** Gives up the caller's reference for a table of its own that lacks the close-on-exec descriptors. */
  forExec(): FileTable {
    const table = this.unshared();
    for (const descriptor of table.closingOnExec) table.close(descriptor);
    return table;
  }

  /** Gives up the caller's reference for a table of its own. */
  unshared(): FileTable {
    if (!this.isShared) return this;
    const table = this.copy();
    this.release();
    return table;
  }

  copy(): FileTable {
    const table = new FileTable(this.memory);
    table.makeRoomFor(this.files.length - 1);
    table.files = this.files.map((file) => file?.retain());
    table.closingOnExec = new Set(this.closingOnExec);
    return table;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    for (const file of this.files.splice(0)) if (file) this.drop(file);
    this.charge.dispose();
  }

  private makeRoomFor(descriptor: number): void {
    if (descriptor >= this.chargedSlots) {
      const slots = Math.ceil((descriptor + 1) / SLOTS_PER_CHARGE) * SLOTS_PER_CHARGE;
      this.charge.resize(slots * DESCRIPTOR_BYTES);
      this.chargedSlots = slots;
    }
    while (this.files.length <= descriptor) this.files.push(undefined);
  }

  /** POSIX: closing any descriptor of a file ends the process's record locks on it. */
  private drop(file: OpenFile): void {
    if (!(file.flags & OpenFlag.O_PATH)) file.inode.locks?.releaseAll(this);
    file.release();
  }
}

export const descriptorLimit = (task: Task): number => task.process.limits.soft(Resource.RLIMIT_NOFILE);
