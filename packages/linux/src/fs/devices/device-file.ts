import { type Device, type DeviceFile, type DeviceKind, Errno, fail, isSystemError } from '@emu390/core';
import type { Backing } from '../../memory/mapping.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { Signal } from '../../signals/signal.js';
import type { Dentry } from '../../vfs/dentry.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { FileType, majorOf, minorOf } from '../../vfs/mode.js';
import { OpenFile, type OpenRequest, READABLE, Whence, WRITABLE } from '../../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../../vfs/open-flags.js';
import { DevicePages } from './device-pages.js';

/** A device of the kernel's own, which needs more than a {@link DeviceFile} can do: signals, mappings, time limits. */
export interface KernelDevice extends Omit<Device, 'open'> {
  /** Of its node. By default it belongs to whoever the machine's devices belong to. */
  readonly owner?: { readonly uid: number; readonly gid: number };
  openFile(request: OpenRequest): OpenFile | Blocking<OpenFile>;
}

/** Makes it fit for the device registry, though only a guest can open it. */
export function asDevice(device: KernelDevice): Device & KernelDevice {
  return { ...device, open: (): DeviceFile => fail(Errno.ENXIO) };
}

export const isKernelDevice = (device: Device): device is Device & KernelDevice => 'openFile' in device;

const SECTOR_SIZE = 512;
const pagesByDevice = new WeakMap<Device, DevicePages>();

export function openDevice(request: OpenRequest): OpenFile | Blocking<OpenFile> {
  const { dentry, flags, task } = request;
  const { rdev } = dentry.inode.attributes;
  const kind: DeviceKind = dentry.inode.type === FileType.block ? 'block' : 'character';
  const device = task.kernel.devices.find(kind, majorOf(rdev), minorOf(rdev)) ?? fail(Errno.ENXIO);
  if (isKernelDevice(device)) return device.openFile(request);
  let file: OpenFile | undefined;
  const mode = {
    read: opensForReading(flags),
    write: opensForWriting(flags),
    exclusive: (flags & OpenFlag.O_EXCL) !== 0,
    sync: (flags & OpenFlag.O_DSYNC) !== 0,
    get direct(): boolean {
      return ((file?.flags ?? flags) & OpenFlag.O_DIRECT) !== 0;
    },
  };
  const opened = task.kernel.devices.open(device, mode, task);
  if (opened.size && !pagesByDevice.has(device)) pagesByDevice.set(device, new DevicePages(task.kernel));
  file = new DeviceOpenFile(dentry, flags, opened, pagesByDevice.get(device));
  return file;
}

/** Gives a {@link DeviceFile} the behaviour of a Linux file. One with a size is a disk; one without, a stream. */
export class DeviceOpenFile extends OpenFile {
  /** As on Linux, each open file hears once that pages were lost. */
  private knownFailures: number;

  constructor(
    dentry: Dentry,
    flags: number,
    private readonly device: DeviceFile,
    private readonly pages?: DevicePages,
  ) {
    super(dentry, flags, device.readinessChanged);
    this.knownFailures = pages?.toldFailures ?? 0;
  }

  override get isSeekable(): boolean {
    return this.device.size !== undefined;
  }

  override read(buffer: IoBuffer, position: number): void {
    const read = this.device.read?.bind(this.device) ?? fail(Errno.EINVAL);
    this.checkAlignment(buffer);
    this.pages?.save();
    buffer.fillFrom((target, offset) => read(target, position + offset), !this.isSeekable);
  }

  override write(buffer: IoBuffer, position: number, task: Task): void {
    const write = this.device.write?.bind(this.device) ?? fail(Errno.EINVAL);
    this.checkAlignment(buffer);
    this.pages?.save();
    // Even an empty write is refused by a read-only disk.
    if (buffer.length === 0 && this.isSeekable) write(new Uint8Array(0), position);
    const origin = position - buffer.done;
    try {
      // A device that took only part is asked again, until it refuses with the reason.
      while (buffer.remaining > 0) {
        const bytes = buffer.peek();
        const count = write(bytes, origin + buffer.done);
        if (!(count > 0)) return;
        this.pages?.written(bytes.subarray(0, count), origin + buffer.done);
        buffer.done += count;
      }
    } catch (error) {
      if (isSystemError(error, Errno.EPIPE)) task.raise(Signal.SIGPIPE);
      throw error;
    }
  }

  override poll(): number {
    const { readable, writable } = this.device.readiness?.() ?? { readable: true, writable: true };
    return (readable ? READABLE : 0) | (writable ? WRITABLE : 0);
  }

  override size(): number {
    return this.device.size?.() ?? 0;
  }

  override seek(offset: number, whence: number): number {
    if (this.isSeekable && whence > Whence.SEEK_END) fail(Errno.EINVAL);
    const position = super.seek(offset, whence);
    return position > this.size() ? fail(Errno.EINVAL) : position;
  }

  override ioctl(request: number, argument: number, task: Task): number {
    if (!this.device.ioctl) fail(Errno.ENOTTY);
    this.forgetPages();
    return this.device.ioctl(request, argument, task);
  }

  override map(shared: boolean, forWriting: boolean): Backing {
    this.checkMapAccess(shared, forWriting);
    return this.pages?.backingFor(this, this.device, shared && this.writable) ?? fail(Errno.ENODEV);
  }

  override allocate(mode: number, position: number, length: number): void {
    if (!this.device.allocate) fail(this.isSeekable ? Errno.EOPNOTSUPP : Errno.ENODEV);
    this.forgetPages();
    this.device.allocate(mode, position, length);
  }

  override sync(): void {
    if (!this.device.sync) fail(Errno.EINVAL);
    const known = this.knownFailures;
    this.knownFailures = this.pages?.sync() ?? 0;
    this.device.sync();
    if (this.knownFailures > known) fail(Errno.EIO);
  }

  protected override close(): void {
    this.device.close?.();
  }

  /** For a request that may read or change the disk behind the pages' back. */
  private forgetPages(): void {
    this.pages?.save();
    this.pages?.invalidate();
  }

  /** The device sees only a copy, so the buffer's own alignment has to be checked here. */
  private checkAlignment(buffer: IoBuffer): void {
    if (this.flags & OpenFlag.O_DIRECT && this.isSeekable && !buffer.isAligned(SECTOR_SIZE)) fail(Errno.EINVAL);
  }
}
