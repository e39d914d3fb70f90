import { Errno, fail } from '@emu390/core';
import { type ByteString, fromByteString } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import type { Dentry } from '../vfs/dentry.js';
import { majorOf, minorOf } from '../vfs/mode.js';
import type { OpenFile } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import type { Vfs } from '../vfs/vfs.js';
import {
  type SyntheticDirectory,
  type SyntheticLink,
  type SyntheticNode,
  syntheticFile,
  syntheticLink,
} from './synthetic/nodes.js';

/** A link that leads straight to a file, even one that has been deleted. `find` may fail with ENOENT. */
export function linkTo(find: () => Dentry): SyntheticLink {
  return { type: 'link', target: (reader: Task) => fromByteString(find().describe(reader.fs.root)), jump: find };
}

/** The entries of /proc/PID that tell about its files. */
export function fileEntriesOf(task: Task): Record<string, SyntheticNode> {
  const living = (): Task => (task.hasExited ? fail(Errno.ENOENT) : task);
  return {
    cwd: linkTo(() => living().fs.cwd),
    root: linkTo(() => living().fs.root),
    fd: descriptorDirectory(task, (file) => ({
      ...linkTo(() => file.dentry),
      mode: (file.readable ? 0o500 : 0) | (file.writable ? 0o300 : 0),
    })),
    fdinfo: descriptorDirectory(task, (file, descriptor) =>
      syntheticFile(() => descriptorInfo(file, task.files.isCloseOnExec(descriptor)) + file.details()),
    ),
    mounts: mountTable(task, mountsLine),
    mountinfo: mountTable(task, mountInfoLine),
  };
}

export function addMountFiles(vfs: Vfs): void {
  vfs.proc.add('mounts', syntheticLink('self/mounts'));
  vfs.proc.add(
    'filesystems',
    syntheticFile(() => {
      const types = new Set(vfs.mounts.map(({ mount }) => mount.fileSystem.type));
      return [...types].map((type) => `nodev\t${type}\n`).join('');
    }),
  );
}

function descriptorDirectory(
  task: Task,
  describe: (file: OpenFile, descriptor: number) => SyntheticNode,
): SyntheticDirectory {
  const owner = { uid: task.credentials.euid, gid: task.credentials.egid };
  return {
    type: 'directory',
    mode: 0o500,
    owner,
    list: (): string[] => (task.hasExited ? [] : task.files.descriptors().map(String)),
    lookup(name: string): SyntheticNode | undefined {
      const descriptor = Number(name);
      const file = !task.hasExited && String(descriptor) === name && task.files.find(descriptor);
      return file ? { ...describe(file, descriptor), owner } : undefined;
    },
  };
}

function descriptorInfo({ position, flags, dentry, inode }: OpenFile, closesOnExec: boolean): string {
  const shownFlags = flags | (closesOnExec ? OpenFlag.O_CLOEXEC : 0);
  return `pos:\t${position}\nflags:\t0${shownFlags.toString(8)}\nmnt_id:\t${dentry.mount.id}\nino:\t${inode.number}\n`;
}

type MountLine = (root: Dentry, path: ByteString, options: string) => ByteString;

function mountTable(task: Task, line: MountLine): SyntheticNode {
  return syntheticFile(() => {
    const visible = task.kernel.vfs.mounts.filter((root) => root.isWithin(task.fs.root));
    const lines = visible.map((root) =>
      line(root, escaped(root.path(task.fs.root)), root.mount.readOnly ? 'ro' : 'rw'),
    );
    return fromByteString(lines.join(''));
  });
}

function mountsLine({ mount }: Dentry, path: ByteString, options: string): ByteString {
  const { type } = mount.fileSystem;
  return `${type} ${path} ${type} ${options} 0 0\n`;
}

function mountInfoLine({ mount, parent, inode }: Dentry, path: ByteString, options: string): ByteString {
  const { type } = mount.fileSystem;
  const device = `${majorOf(inode.device)}:${minorOf(inode.device)}`;
  return `${mount.id} ${parent?.mount.id ?? 0} ${device} / ${path} ${options} - ${type} ${type} ${options}\n`;
}

function escaped(path: ByteString): ByteString {
  return path.replace(/[ \t\n\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`);
}
