import { Errno, fail, isSystemError } from '@emu390/core';
import { type ByteString, fromByteString, toByteString } from '../../abi/byte-string.js';
import type { Task } from '../../process/task.js';
import { checkAccess } from '../../vfs/attributes.js';
import type { Dentry } from '../../vfs/dentry.js';
import { FileType, May } from '../../vfs/mode.js';
import { createNode } from '../../vfs/names.js';
import { resolvePath } from '../../vfs/path-walk.js';
import { Family } from '../constants.js';
import { FAMILY_LENGTH, familyOf } from '../sockaddr.js';
import type { Socket, SocketName } from '../socket.js';

const MAX_PATH_LENGTH = 108;
const AUTOMATIC_NAMES = 0x100000;

const isAbstract = (name: ByteString): boolean => name.startsWith('\0');

/** @returns A path, an abstract name with its leading NUL, or the empty string. */
function parseName(address: Uint8Array): ByteString {
  if (familyOf(address) !== Family.AF_UNIX || address.length > FAMILY_LENGTH + MAX_PATH_LENGTH) fail(Errno.EINVAL);
  const name = toByteString(address.subarray(FAMILY_LENGTH));
  return isAbstract(name) ? name : name.split('\0', 1)[0];
}

export class UnixName implements SocketName {
  /** Empty while it has none. An accepted socket shows its listener's without holding it. */
  text: ByteString = '';
  private node: Dentry | undefined;

  constructor(private readonly socket: Socket) {}

  get address(): Uint8Array {
    const { text } = this;
    return fromByteString(`\0${String.fromCharCode(Family.AF_UNIX)}${text}${text && !isAbstract(text) ? '\0' : ''}`);
  }

  bind(address: Uint8Array, task: Task): void {
    const name = parseName(address);
    if (name === '') this.bindAutomatically();
    else if (this.text !== '') fail(Errno.EINVAL);
    else if (isAbstract(name)) this.bindAbstract(name);
    else this.bindPath(name, task);
  }

  /** A socket that asks for credentials must have a name by the time it talks. */
  bindIfNeeded(): void {
    if (this.socket.options.SO_PASSCRED) this.bindAutomatically();
  }

  /** The socket of this one's type that `address` names. A socket of the host's is never among them. */
  find(address: Uint8Array, task: Task): Socket {
    const { network, kind } = this.socket;
    const name = parseName(address) || fail(Errno.EINVAL);
    if (isAbstract(name)) return network.unixNames.get(this.keyOf(name)) ?? fail(Errno.ECONNREFUSED);
    const { inode } = resolvePath(task, { path: name });
    checkAccess(inode, task, May.write);
    const found = network.unixNames.get(inode) ?? fail(Errno.ECONNREFUSED);
    return found.kind.type === kind.type ? found : fail(Errno.EPROTOTYPE);
  }

  release(): void {
    const { unixNames } = this.socket.network;
    const key = this.node?.inode ?? this.keyOf(this.text);
    if (unixNames.get(key) === this.socket) unixNames.delete(key);
    this.node?.release();
  }

  private bindAutomatically(): void {
    const { network } = this.socket;
    while (this.text === '') {
      const name = `\0${(network.nextAutomaticName++ % AUTOMATIC_NAMES).toString(16).padStart(5, '0')}`;
      if (!network.unixNames.has(this.keyOf(name))) this.bindAbstract(name);
    }
  }

  private bindAbstract(name: ByteString): void {
    const { unixNames } = this.socket.network;
    if (unixNames.has(this.keyOf(name))) fail(Errno.EADDRINUSE);
    unixNames.set(this.keyOf(name), this.socket);
    this.text = name;
  }

  private bindPath(path: ByteString, task: Task): void {
    try {
      this.node = createNode(task, { path }, { mode: FileType.socket | 0o777 }).retain();
    } catch (error) {
      if (isSystemError(error, Errno.EEXIST)) fail(Errno.EADDRINUSE);
      throw error;
    }
    this.socket.network.unixNames.set(this.node.inode, this.socket);
    this.text = path;
  }

  /** Each type of socket has abstract names of its own. */
  private keyOf(name: ByteString): ByteString {
    return `${this.socket.kind.type}${name}`;
  }
}
