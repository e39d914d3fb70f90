import * as fs from 'node:fs';
import type { Plugin, PluginContext } from '@emu390/core';
import { type ByteString, decodeText, HostStorage, KERNEL } from '@emu390/linux';
import { errorCode } from './errors.js';
import { NodeFiles } from './node-files.js';

export interface HostMount {
  /** A directory or a file. */
  readonly host: string;
  /** An absolute path, which need not exist. */
  readonly guest: string;
  readonly readOnly?: boolean;
}

export interface HostNodeOptions {
  /**
   * A directory that becomes `/`, with the guest as its root user and /tmp in memory.
   * Without it the guest sees all the host's files.
   */
  readonly root?: string;
  /** A directory in which absolute paths are looked up first. It cannot be combined with `root`. */
  readonly libraryPrefix?: string;
  readonly mounts?: readonly HostMount[];
}

/** Gives the guest files of the host. /dev, /proc and /sys stay the machine's own. */
export function hostNode(options: HostNodeOptions = {}): Plugin {
  return {
    name: 'host-node',
    description: "The host's files, as a root, a library prefix or mounts",
    requires: ['linux'],
    activate({ resolve, own }: PluginContext): void {
      const { root, libraryPrefix, mounts = [] } = options;
      if (root !== undefined && libraryPrefix !== undefined)
        throw new Error('give a root or a library prefix, not both');
      const kernel = resolve(KERNEL);
      const { vfs } = kernel;
      const guestIsRoot = root !== undefined;
      const rootPath = guestIsRoot ? realDirectory(root, 'the root') : '/';
      const extras = mounts.map((mount) => ({ ...mount, path: realPath(mount.host, 'a mount') }));
      const writable = [rootPath, ...extras.filter(({ readOnly }) => !readOnly).map(({ path }) => path)];
      const files = new NodeFiles(guestIsRoot ? writable : []);
      const storage = own(new HostStorage(kernel, files, { guestIsRoot }));

      own(vfs.mount('/', storage.fileSystemAt(rootPath)));
      if (guestIsRoot) own(vfs.mountMemory('/tmp'));
      else vfs.deviceOwner = files.user;
      for (const { guest, path, readOnly } of extras) own(vfs.mount(guest, storage.fileSystemAt(path), { readOnly }));
      if (libraryPrefix !== undefined) vfs.setPrefix(decodeText(realDirectory(libraryPrefix, 'the library prefix')));
    },
  };
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'it does not exist',
  ENOTDIR: 'a part of the path is not a directory',
  EACCES: 'permission denied',
  ELOOP: 'too many symbolic links',
};

function realPath(path: string, purpose: string): ByteString {
  try {
    return fs.realpathSync.native(path, 'latin1');
  } catch (error) {
    const code = errorCode(error);
    throw code ? new Error(`cannot use ${path} as ${purpose}: ${CAUSES[code] ?? code}`) : error;
  }
}

function realDirectory(path: string, purpose: string): ByteString {
  const real = realPath(path, purpose);
  if (!fs.statSync(path).isDirectory()) throw new Error(`cannot use ${path} as ${purpose}: it is not a directory`);
  return real;
}
