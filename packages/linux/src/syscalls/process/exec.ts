import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { type ByteString, printable, readString } from '../../abi/byte-string.js';
import { argumentSpace, spaceTakenBy } from '../../loader/initial-stack.js';
import { ExecError } from '../../loader/launch-error.js';
import { execute } from '../../process/exec.js';
import { Resource } from '../../process/limits.js';
import type { Task } from '../../process/task.js';
import { AT_FDCWD, AtFlag } from '../../vfs/open-flags.js';
import { type PathAt, resolvePath } from '../../vfs/path-walk.js';
import { type ArgKind, arg, type CallContext, defineSyscall, quote } from '../framework/index.js';

const POINTER_SIZE = 8;
const LONGEST_STRING = 32 * PAGE_SIZE;

/** Reads an array of strings that ends with NULL. Fails with E2BIG or EFAULT. */
function readStrings({ memory, process }: Task, address: number): ByteString[] {
  const strings: ByteString[] = [];
  let space = argumentSpace(process.limits.soft(Resource.RLIMIT_STACK));
  while (address !== 0) {
    const pointer = memory.readAddress(address + strings.length * POINTER_SIZE);
    if (pointer === 0) break;
    const text = readString(memory, pointer, LONGEST_STRING, Errno.E2BIG);
    space -= spaceTakenBy(text);
    strings.push(space >= 0 ? text : fail(Errno.E2BIG));
  }
  return strings;
}

const stringsShownAs = (show: (strings: ByteString[]) => string): ArgKind<number> => ({
  ...arg.pointer,
  format: (call: CallContext, index: number): string => show(readStrings(call.task, arg.pointer.decode(call, index))),
});
const lists = {
  argv: stringsShownAs((strings) => `[${strings.map(quote).join(', ')}]`),
  envp: stringsShownAs(({ length }) => `[/* ${length} variables */]`),
};

function exec(task: Task, at: Required<PathAt>, argv: number, envp: number, flags: number): void {
  const { from, path } = at;
  const dentry = resolvePath(task, at, flags);
  const isByDescriptor = from !== AT_FDCWD && !path.startsWith('/');
  const fileName = isByDescriptor ? `/dev/fd/${from}${path && `/${path}`}` : path;
  const isPathLost = isByDescriptor && task.files.isCloseOnExec(from);
  try {
    execute(task, { dentry, fileName, argv: readStrings(task, argv), envp: readStrings(task, envp), isPathLost });
  } catch (error) {
    // The guest's own message would be a puzzle, since the host can run this very file.
    if (error instanceof ExecError && error.kind === 'other-architecture') {
      task.kernel.noticeOnce(`${printable(task.name)} cannot run ${printable(fileName)}: ${error.explanation}`);
    }
    throw error;
  }
}

const execve = defineSyscall({
  name: 'execve',
  args: { path: arg.path, ...lists },
  run: ({ path, argv, envp }, task) => exec(task, { from: AT_FDCWD, path }, argv, envp, 0),
});

const execveat = defineSyscall({
  name: 'execveat',
  args: { from: arg.int, path: arg.path, ...lists, flags: arg.flags(AtFlag) },
  run({ from, path, argv, envp, flags }, task) {
    if (flags & ~(AtFlag.AT_EMPTY_PATH | AtFlag.AT_SYMLINK_NOFOLLOW)) fail(Errno.EINVAL);
    exec(task, { from, path }, argv, envp, flags);
  },
});

export const execCalls = [execve, execveat];
