import { type Device, type DeviceKind, type Driver, isSystemError } from '@emu390/core';
import { encodeText } from '../../abi/byte-string.js';
import type { FileSystem } from '../../vfs/file-system.js';
import type { Inode } from '../../vfs/inode.js';
import { deviceNumber, FileType } from '../../vfs/mode.js';
import type { Vfs } from '../../vfs/vfs.js';
import { syntheticFile } from '../synthetic/nodes.js';
import { Tmpfs } from '../tmpfs/tmpfs.js';
import { isKernelDevice } from './device-file.js';

const ROOT_OWNER = { uid: 0, gid: 0 };
const LINKS = { fd: '/proc/self/fd', stdin: '/proc/self/fd/0', stdout: '/proc/self/fd/1', stderr: '/proc/self/fd/2' };

/** /dev: a directory in memory that follows the device registry. */
export function createDevFileSystem(vfs: Vfs): FileSystem {
  const { devices } = vfs.kernel;
  const fileSystem = new Tmpfs(vfs, 0o755, 'devtmpfs');
  for (const [name, target] of Object.entries(LINKS)) {
    fileSystem.root.create(name, { mode: FileType.link | 0o777, target, ...ROOT_OWNER });
  }
  fileSystem.root.create('pts', { mode: FileType.directory | 0o755, ...ROOT_OWNER });
  const removers = new Map<Device, () => void>();
  const update = (): void => {
    const present = new Set(devices.list());
    for (const [device, remove] of removers) {
      if (!present.has(device) && removers.delete(device)) remove();
    }
    for (const device of present) {
      if (!removers.has(device)) removers.set(device, addNode(fileSystem.root, device, vfs));
    }
  };
  update();
  devices.changed.subscribe(update);
  vfs.proc.add(
    'devices',
    syntheticFile(() => driverList(devices.drivers())),
  );
  return fileSystem;
}

/** What the guest has put in the node's way stays, as on Linux. @returns What removes the node. */
function addNode(root: Inode, device: Device, vfs: Vfs): () => void {
  const steps = encodeText(device.name).split('/');
  const name = steps.pop() ?? '';
  const mode = FileType[device.kind] | (device.mode ?? 0o666);
  const owner = (isKernelDevice(device) && device.owner) || vfs.deviceOwner;
  try {
    const directory = steps.reduce(
      (parent, step) =>
        parent.lookup(step, undefined) ?? parent.create(step, { mode: FileType.directory | 0o755, ...ROOT_OWNER }),
      root,
    );
    if (directory.lookup(name, undefined)) return (): void => {};
    const node = directory.create(name, { mode, rdev: deviceNumber(device.major, device.minor), ...owner });
    return (): void => {
      if (directory.lookup(name, undefined) === node) directory.remove(name, node);
    };
  } catch (error) {
    if (isSystemError(error)) return (): void => {};
    throw error;
  }
}

function driverList(drivers: readonly Driver[]): string {
  const section = (kind: DeviceKind): string => {
    const sorted = drivers.filter((driver) => driver.kind === kind).sort((one, other) => one.major - other.major);
    return [...new Set(sorted.map(({ major, name }) => `${String(major).padStart(3)} ${name}\n`))].join('');
  };
  return `Character devices:\n${section('character')}\nBlock devices:\n${section('block')}`;
}
