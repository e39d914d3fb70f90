import { Emitter, type Subscribable } from './emitter.js';
import { type Claims, EMBEDDER } from './machine/claims.js';
import type { Disposable } from './machine/plugin.js';
import { type Token, token } from './machine/token.js';
import type { GuestMemory } from './memory/guest-memory.js';

export type DeviceKind = 'character' | 'block';

/** Whoever is using a device: a guest thread, or the host standing in for one. */
export interface DeviceCaller {
  /** Where the pointers in an ioctl lead. */
  readonly memory: GuestMemory;
  /** @param capability A Linux capability, such as `CAP_SYS_ADMIN`. */
  hasCapability(capability: string): boolean;
}

export interface DeviceOpenMode {
  readonly read: boolean;
  readonly write: boolean;
  readonly exclusive?: boolean;
  /** fcntl(2) can change this one while the device is open, so look at it at each transfer. */
  readonly direct?: boolean;
  /** Each write must reach stable storage before it returns. */
  readonly sync?: boolean;
}

/**
 * An open device. Methods fail by throwing a `SystemError`, and never block: one that cannot go on yet fails with
 * EAGAIN, and the kernel tries again after `readinessChanged`. A missing method gives Linux's default answer.
 */
export interface DeviceFile {
  /** @returns The number of bytes put in `target`; 0 at the end. */
  read?(target: Uint8Array, position: number): number;
  /** @returns The number of bytes taken. `source` is only valid during the call. */
  write?(source: Uint8Array, position: number): number;
  ioctl?(request: number, argument: number, caller: DeviceCaller): number;
  /** The size in bytes of a seekable device. */
  size?(): number;
  sync?(): void;
  /** fallocate(2). */
  allocate?(mode: number, position: number, length: number): void;
  readiness?(): { readonly readable: boolean; readonly writable: boolean };
  readonly readinessChanged?: Subscribable;
  /** Called at the last close. */
  close?(): void;
}

export interface Device {
  readonly kind: DeviceKind;
  /** The path of its node below /dev. */
  readonly name: string;
  readonly major: number;
  readonly minor: number;
  /** The driver's name in /proc/devices; `name` by default. */
  readonly driver?: string;
  /** Permission bits of the node; 0o666 by default. */
  readonly mode?: number;
  open(mode: DeviceOpenMode, caller: DeviceCaller): DeviceFile;
}

/** A line of /proc/devices. */
export interface Driver {
  readonly kind: DeviceKind;
  readonly major: number;
  readonly name: string;
}

/** The devices of a machine. They may come and go while it runs. */
export class DeviceRegistry {
  private readonly devices = new Set<Device>();
  private readonly idleDrivers = new Set<Driver>();
  private readonly changes = new Emitter();
  readonly changed: Subscribable = this.changes;

  constructor(private readonly claims: Claims) {}

  /** @throws CompositionError if another device has this name or these numbers. */
  add(device: Device): Disposable {
    const { kind, name, major, minor } = device;
    const numbers = this.claims.claim(`${kind} device`, `${major}:${minor}`, name);
    let node: Disposable;
    try {
      node = this.claims.claim('device name', name, `${major}:${minor}`);
    } catch (error) {
      numbers.dispose();
      throw error;
    }
    this.devices.add(device);
    this.changes.emit();
    return {
      dispose: (): void => {
        numbers.dispose();
        node.dispose();
        if (this.devices.delete(device)) this.changes.emit();
      },
    };
  }

  /** Lists a driver under a major number whether or not a device has that number. */
  addDriver(driver: Driver): Disposable {
    this.idleDrivers.add(driver);
    return { dispose: (): void => void this.idleDrivers.delete(driver) };
  }

  /** Those that were added, and one for each device. */
  drivers(): Driver[] {
    const ofDevices = this.list().map(({ kind, major, driver, name }) => ({ kind, major, name: driver ?? name }));
    return [...this.idleDrivers, ...ofDevices];
  }

  /** Opens a device so that an error in it, other than one for the guest, names the plugin that added it. */
  open(device: Device, mode: DeviceOpenMode, caller: DeviceCaller): DeviceFile {
    const plugin = this.claims.holderOf('device name', device.name) ?? EMBEDDER;
    const blaming = <Result>(action: () => Result): Result =>
      this.claims.blaming(`in the device /dev/${device.name}`, action, plugin)();
    const file = blaming(() => device.open(mode, caller));
    const get = (_: DeviceFile, key: string | symbol): unknown => {
      const member: unknown = Reflect.get(file, key);
      return typeof member === 'function' ? (...args: unknown[]) => blaming(() => member.apply(file, args)) : member;
    };
    return new Proxy({}, { get });
  }

  find(kind: DeviceKind, major: number, minor: number): Device | undefined {
    return this.list().find((device) => device.kind === kind && device.major === major && device.minor === minor);
  }

  list(): Device[] {
    return [...this.devices];
  }
}

export const DEVICES: Token<DeviceRegistry> = token('core.devices');
