import { type Device, type Disposable, Errno, fail } from '@emu390/core';
import { asDevice } from '../fs/devices/device-file.js';
import type { Kernel } from '../kernel.js';
import type { Dentry } from '../vfs/dentry.js';
import type { OpenFile, OpenRequest } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { MasterFile } from './master-file.js';
import { openTerminal } from './terminal-file.js';
import { BUFFER_SIZE, PTS_MAJOR, Tty } from './tty.js';

const TTYAUX_MAJOR = 5;
const MAX_TERMINALS = 1024;
/** Debian's group `tty`. */
const TTY_GID = 5;
const BUFFERS_PER_TERMINAL = 8;

/** A machine's terminals: /dev/pts, and the two nodes that lead to them. */
export class Terminals {
  private readonly resources = new Map<Tty, Disposable[]>();

  constructor(private readonly kernel: Kernel) {}

  /** /dev/tty and /dev/ptmx. */
  devices(): Device[] {
    const common = { kind: 'character', major: TTYAUX_MAJOR } as const;
    return [
      asDevice({ ...common, name: 'tty', driver: '/dev/tty', minor: 0, openFile: (request) => this.openOwn(request) }),
      asDevice({
        ...common,
        name: 'ptmx',
        driver: '/dev/ptmx',
        minor: 2,
        openFile: (request) => this.openNew(request),
      }),
    ];
  }

  /** Makes a terminal and its node, which by default belongs to the owner of the machine's devices. */
  create(uid?: number): Tty {
    const { devices, memory } = this.kernel;
    if (this.resources.size >= MAX_TERMINALS) fail(Errno.ENOSPC);
    const taken = new Set([...this.resources.keys()].map(({ index }) => index));
    let index = 0;
    while (taken.has(index)) index++;
    const charge = memory.charge(BUFFERS_PER_TERMINAL * BUFFER_SIZE);
    const tty = new Tty(index);
    const node = asDevice({
      ...{ kind: 'character', name: `pts/${index}`, driver: 'pts', major: PTS_MAJOR, minor: index, mode: 0o620 },
      owner: uid === undefined ? undefined : { uid, gid: TTY_GID },
      openFile: (request) => openTerminal(tty, request),
    });
    this.resources.set(tty, [charge, devices.add(node)]);
    return tty;
  }

  destroy(tty: Tty): void {
    for (const resource of this.resources.get(tty) ?? []) resource.dispose();
    if (this.resources.delete(tty)) tty.hangUp();
  }

  /** Its node, wherever the caller's root may be. Fails with EIO if that has been removed. */
  dentryOf({ index }: Tty): Dentry {
    const step = (parent: Dentry, name: string): Dentry =>
      (parent.inode.isDirectory ? parent.child(name, undefined, true) : undefined) ?? fail(Errno.EIO);
    return ['dev', 'pts', String(index)].reduce(step, this.kernel.vfs.root);
  }

  private openOwn(request: OpenRequest): OpenFile {
    const tty = [...this.resources.keys()].find(({ jobs }) => jobs.controls(request.task.process));
    return openTerminal(tty ?? fail(Errno.ENXIO), { ...request, flags: request.flags | OpenFlag.O_NOCTTY });
  }

  private openNew(request: OpenRequest): OpenFile {
    return new MasterFile(request, this.create(request.task.credentials.fsuid), this);
  }
}
