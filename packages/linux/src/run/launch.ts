import { Errno, fail, isMemoryFault, isSystemError, SystemError } from '@emu390/core';
import { type ByteString, encodeText, printable } from '../abi/byte-string.js';
import { orElse } from '../failures.js';
import { createMemoryFile } from '../fs/tmpfs/memory-file.js';
import { explain } from '../loader/executable.js';
import { ExecError, LaunchError, type LaunchFailure } from '../loader/launch-error.js';
import { execute } from '../process/exec.js';
import { Resource } from '../process/limits.js';
import type { Task } from '../process/task.js';
import type { Dentry } from '../vfs/dentry.js';
import { BytesBuffer } from '../vfs/io-buffer.js';
import { May } from '../vfs/mode.js';
import { resolvePath } from '../vfs/path-walk.js';
import type { RunOptions } from './options.js';

const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
const DEFAULT_ENVIRONMENT = { PATH: DEFAULT_PATH, HOME: '/root' };
/** The name of a program that was given as bytes. */
const UNNAMED = 'program';

/** Loads the host's program into a new task. @throws LaunchError */
export function launch(task: Task, options: RunOptions): void {
  const { program, args = [], argv0, env = DEFAULT_ENVIRONMENT, stackSize } = options;
  const name = encodeText(typeof program === 'string' ? program : (argv0 ?? UNNAMED));
  const argv = [argv0 === undefined ? name : encodeText(argv0), ...args.map(encodeText)];
  const envp = Object.entries(env).flatMap(([key, value]) =>
    value === undefined ? [] : [encodeText(`${key}=${value}`)],
  );
  if ([name, ...argv, ...envp].some((text) => text.includes('\0'))) {
    throw new TypeError('the name, arguments and environment of a program cannot hold a NUL character');
  }
  if (stackSize !== undefined) task.process.limits.setSoft(Resource.RLIMIT_STACK, stackSize);
  const start = (dentry: Dentry, fileName: ByteString): void => execute(task, { dentry, fileName, argv, envp });
  try {
    if (typeof program === 'string') {
      const path = name.includes('/') ? name : search(task, name, encodeText(env.PATH ?? DEFAULT_PATH));
      start(resolvePath(task, { path }), path);
    } else {
      const file = createMemoryFile(task, name);
      try {
        file.write(new BytesBuffer(program), 0, task);
        start(file.dentry, name);
      } finally {
        file.release();
      }
    }
  } catch (error) {
    throw asLaunchError(name, error);
  }
}

/** The working directory comes first, as under qemu-s390x, which looks nowhere else. */
function search(task: Task, name: ByteString, searchPath: ByteString): ByteString {
  const candidates = [name, ...searchPath.split(':').map((directory) => `${directory || '.'}/${name}`)];
  const find = (path: ByteString): Dentry | undefined => orElse(undefined, () => resolvePath(task, { path }));
  const isProgram = (path: ByteString): boolean => {
    const inode = find(path)?.inode;
    return inode !== undefined && !inode.isDirectory && inode.permits(task.credentials, May.execute);
  };
  return candidates.find(isProgram) ?? (find(name) ? name : fail(Errno.ENOENT));
}

const reasonOf = ({ kind }: ExecError): LaunchFailure => (kind === 'missing-loader' ? kind : 'cannot-run');

function asLaunchError(name: ByteString, error: unknown): unknown {
  if (isMemoryFault(error))
    return asLaunchError(name, new SystemError(error.reason === 'out-of-memory' ? Errno.ENOMEM : Errno.EIO));
  if (!isSystemError(error)) return error;
  const isAbsent = error.errno === Errno.ENOENT || error.errno === Errno.ENOTDIR;
  const reason = error instanceof ExecError ? reasonOf(error) : isAbsent ? 'not-found' : 'cannot-run';
  return new LaunchError(reason, `cannot run ${printable(name)}: ${explain(error)}`);
}
