import { Errno, fail } from '@emu390/core';
import { type ByteString, fromByteString, readString } from '../../abi/byte-string.js';
import type { Task } from '../../process/task.js';
import { actsAsOwner, checkAccess, checkWritableMount } from '../../vfs/attributes.js';
import { announce, Change } from '../../vfs/changes.js';
import type { Dentry } from '../../vfs/dentry.js';
import type { ExtendedAttributes } from '../../vfs/inode.js';
import { FileType, May } from '../../vfs/mode.js';
import { AtFlag } from '../../vfs/open-flags.js';
import { NAME_MAX, resolvePath } from '../../vfs/path-walk.js';
import { type ArgKind, arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { allowOnly, fileArgument } from './arguments.js';

const SetFlag = { XATTR_CREATE: 1, XATTR_REPLACE: 2 } as const;
const LARGEST_VALUE = 65536;
const partial = 'Only host files have access control lists, and only the host heeds them.';
const ACCESS_LISTS = ['system.posix_acl_access', 'system.posix_acl_default'];

const byPath = (flags: number): ArgKind<Dentry> => ({
  decode: (call, index): Dentry => resolvePath(call.task, { path: arg.path.decode(call, index) }, flags),
  format: arg.path.format,
});

/** How the call names its file, by the first letter of the call's name. */
const TARGETS = {
  '': byPath(0),
  l: byPath(AtFlag.AT_SYMLINK_NOFOLLOW),
  f: { decode: (call, index): Dentry => fileArgument.decode(call, index).dentry, format: fileArgument.format },
} satisfies Record<string, ArgKind<Dentry>>;

const nameArgument: ArgKind<ByteString> = {
  decode: (call, index): ByteString =>
    readString(call.task.memory, arg.pointer.decode(call, index), NAME_MAX + 1, Errno.ERANGE) || fail(Errno.ERANGE),
  format: arg.stringPointer.format,
};

/** Checks that the task may read or write an attribute of that name. */
function attributesFor(dentry: Dentry, name: ByteString, wanted: number, task: Task): ExtendedAttributes {
  const { inode } = dentry;
  const refusal = wanted === May.write ? Errno.EPERM : Errno.ENODATA;
  if (wanted === May.write) checkWritableMount(dentry);
  if (name.startsWith('user.')) {
    if (inode.type !== FileType.regular && !inode.isDirectory) fail(refusal);
    checkAccess(inode, task, wanted);
  } else if (name.startsWith('trusted.') || name.startsWith('security.')) {
    const isOpen = name.startsWith('security.') && wanted === May.read;
    if (!isOpen && !task.hasCapability('CAP_SYS_ADMIN')) fail(refusal);
  } else if (ACCESS_LISTS.includes(name) && inode.changesOutside) {
    if (wanted === May.write && !actsAsOwner(inode, task)) fail(Errno.EPERM);
  } else {
    fail(Errno.EOPNOTSUPP);
  }
  const attributes = inode.extendedAttributes() ?? fail(Errno.EOPNOTSUPP);
  return name.indexOf('.') === name.length - 1 ? fail(Errno.EINVAL) : attributes;
}

/** A size of 0 only asks how much there is. */
function answer(task: Task, bytes: Uint8Array, address: number, size: number): number {
  if (size > 0 && size < bytes.length) fail(Errno.ERANGE);
  if (size > 0) task.memory.write(address, bytes);
  return bytes.length;
}

function callsFor(letter: keyof typeof TARGETS): LinuxSyscall[] {
  const named = { target: TARGETS[letter], name: nameArgument };
  return [
    defineSyscall({
      name: `${letter}setxattr` as const,
      args: { ...named, value: arg.inBuffer('size'), size: arg.size, flags: arg.flags(SetFlag) },
      partial,
      run({ target, name, value, size, flags }, task) {
        allowOnly(flags, SetFlag.XATTR_CREATE | SetFlag.XATTR_REPLACE);
        const bytes = size > LARGEST_VALUE ? fail(Errno.E2BIG) : task.memory.read(value, size);
        const attributes = attributesFor(target, name, May.write, task);
        if (flags & SetFlag.XATTR_CREATE && attributes.get(name)) fail(Errno.EEXIST);
        if (flags & SetFlag.XATTR_REPLACE && !attributes.get(name)) fail(Errno.ENODATA);
        attributes.set(name, bytes, flags);
        announce(target, Change.IN_ATTRIB);
      },
    }),
    defineSyscall({
      name: `${letter}getxattr` as const,
      args: { ...named, value: arg.pointer, size: arg.size },
      partial,
      run: ({ target, name, value, size }, task) =>
        answer(task, attributesFor(target, name, May.read, task).get(name) ?? fail(Errno.ENODATA), value, size),
    }),
    defineSyscall({
      name: `${letter}listxattr` as const,
      args: { target: named.target, list: arg.pointer, size: arg.size },
      partial,
      run({ target, list, size }, task) {
        const names = target.inode.extendedAttributes()?.names() ?? [];
        const visible = names.filter((name) => !name.startsWith('trusted.') || task.hasCapability('CAP_SYS_ADMIN'));
        return answer(task, fromByteString(visible.map((name) => `${name}\0`).join('')), list, size);
      },
    }),
    defineSyscall({
      name: `${letter}removexattr` as const,
      args: named,
      partial,
      run({ target, name }, task) {
        const attributes = attributesFor(target, name, May.write, task);
        if (!attributes.get(name) && !ACCESS_LISTS.includes(name)) fail(Errno.ENODATA);
        attributes.set(name, undefined);
        announce(target, Change.IN_ATTRIB);
      },
    }),
  ];
}

export const extendedAttributeCalls = [...callsFor(''), ...callsFor('l'), ...callsFor('f')];
