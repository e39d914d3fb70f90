import type { ByteString } from '../../abi/byte-string.js';
import type { Task } from '../../process/task.js';
import { FileType } from '../../vfs/mode.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import type { TmpDirectory } from './tmp-directory.js';

/** An empty file in memory that is in no directory, open for reading and writing. */
export function createMemoryFile(task: Task, name: ByteString, allowsSealing = false): OpenFile {
  const directory = task.kernel.vfs.memoryFileDirectory;
  const { fsuid: uid, fsgid: gid } = task.credentials;
  const inode = (directory.inode as TmpDirectory).createUnnamed({ mode: FileType.regular | 0o777, uid, gid });
  if (allowsSealing) inode.seals = 0;
  const dentry = directory.unnamedChild(`memfd:${name}`, inode);
  return inode.open({ dentry, flags: OpenFlag.O_RDWR | OpenFlag.O_LARGEFILE, task });
}
