import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { readString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { PERMISSION_BITS } from '../../vfs/mode.js';
import { FLAGS_WITH_PATH, KNOWN_FLAGS } from '../../vfs/open.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { Resolve, SCOPED } from '../../vfs/path-walk.js';
import { arg, defineSyscall } from '../framework/index.js';
import { directoryArgument } from './arguments.js';
import { open } from './descriptors.js';

const { O_CREAT, O_TMPFILE, O_DIRECTORY, O_TRUNC, O_PATH, O_CLOEXEC } = OpenFlag;
const CREATING = O_CREAT | (O_TMPFILE & ~O_DIRECTORY);
const ALL_LIMITS = 2 * Resolve.RESOLVE_CACHED - 1;

/** `struct open_how` */
const OpenHow = struct({ flags: field.u64, mode: field.u64, limits: field.u64 });

/** Unlike open(2), this call ignores no bit. */
const only = (value: number, allowed: number): number =>
  value > allowed || value & ~allowed ? fail(Errno.EINVAL) : value;

export const openat2 = defineSyscall({
  name: 'openat2',
  args: { from: directoryArgument, path: arg.stringPointer, how: arg.inPointer(OpenHow), size: arg.size },
  run({ from, path, how, size }, task) {
    const { memory } = task;
    if (size < OpenHow.size) fail(Errno.EINVAL);
    if (size > PAGE_SIZE || memory.read(how + OpenHow.size, size - OpenHow.size).some(Boolean)) fail(Errno.E2BIG);
    const request = OpenHow.read(memory, how);
    const flags = only(request.flags, request.flags & O_PATH ? FLAGS_WITH_PATH | O_CLOEXEC : KNOWN_FLAGS);
    const mode = only(request.mode, flags & CREATING ? PERMISSION_BITS : 0);
    const limits = only(request.limits, ALL_LIMITS);
    if ((limits & SCOPED) === SCOPED) fail(Errno.EINVAL);
    if (limits & Resolve.RESOLVE_CACHED && flags & (CREATING | O_TRUNC)) fail(Errno.EAGAIN);
    return open(task, { from, path: readString(memory, path), limits }, flags, mode);
  },
});
