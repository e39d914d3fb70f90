import { Errno, errnoName, fail, isSystemError } from '@emu390/core';
import { type ByteString, printable } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import type { Dentry } from '../vfs/dentry.js';
import { FileType, May } from '../vfs/mode.js';
import { OpenFile } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { resolvePath } from '../vfs/path-walk.js';
import { type Elf, isElf } from './elf.js';
import { parseElfFile, readHead } from './elf-file.js';
import { ExecError } from './launch-error.js';
import { PREFIX_LENGTH, parseScriptLine } from './script.js';

export interface ElfFile {
  readonly file: OpenFile;
  readonly elf: Elf;
}

/** What is really run, once `#!` lines have been followed. */
export interface Executable {
  readonly program: ElfFile;
  readonly loader: ElfFile | undefined;
  readonly argv: readonly ByteString[];
}

export interface ExecRequest {
  readonly dentry: Dentry;
  /** The path that a script's interpreter is given. */
  readonly fileName: ByteString;
  readonly argv: readonly ByteString[];
  readonly envp: readonly ByteString[];
  /** `fileName` leads through a descriptor that exec will close, so no interpreter could open it. */
  readonly isPathLost?: boolean;
}

const MOST_NESTED_SCRIPTS = 5;

/** Opens the files that one exec needs, and closes them when it is disposed of. */
export class ExecutableFinder {
  private readonly opened: OpenFile[] = [];

  constructor(private readonly task: Task) {}

  /** Fails as execve(2) does. */
  find(request: ExecRequest, depth = 0): Executable {
    const { dentry, fileName, argv, isPathLost } = request;
    if (depth > MOST_NESTED_SCRIPTS) throw new ExecError('its #! lines are nested too deeply', Errno.ELOOP);
    const file = this.open(dentry);
    const head = readHead(file, this.task);
    if (isElf(head)) {
      const program = { file, elf: parseElfFile(file, head, this.task) };
      const { interpreter } = program.elf;
      return { program, loader: interpreter === undefined ? undefined : this.findLoader(interpreter), argv };
    }
    const line = parseScriptLine(head.subarray(0, PREFIX_LENGTH));
    if (isPathLost) fail(Errno.ENOENT);
    const [path] = line;
    try {
      const dentry = resolvePath(this.task, { path });
      return this.find({ ...request, dentry, fileName: path, argv: [...line, fileName, ...argv.slice(1)] }, depth + 1);
    } catch (error) {
      if (!isSystemError(error)) throw error;
      if (path.endsWith('\r'))
        throw new ExecError('the script has CRLF (Windows) line ends; save it with LF', error.errno);
      const kind = error instanceof ExecError ? error.kind : undefined;
      throw new ExecError(`its interpreter ${printable(path)} cannot be run: ${explain(error)}`, error.errno, kind);
    }
  }

  dispose(): void {
    for (const file of this.opened.splice(0)) file.release();
  }

  private findLoader(path: ByteString): ElfFile {
    try {
      const file = this.open(resolvePath(this.task, { path }));
      return { file, elf: parseElfFile(file, readHead(file, this.task), this.task) };
    } catch (error) {
      if (!isSystemError(error)) throw error;
      const subject = `its loader ${printable(path)}`;
      if (error.errno === Errno.ENOENT) throw new ExecError(`${subject} is missing`, error.errno, 'missing-loader');
      const errno = error.errno === Errno.ENOEXEC ? Errno.ELIBBAD : error.errno;
      throw new ExecError(`${subject} cannot be run: ${explain(error)}`, errno);
    }
  }

  private open(dentry: Dentry): OpenFile {
    const { task } = this;
    const { inode } = dentry;
    if (inode.type === FileType.link) fail(Errno.ELOOP);
    if (inode.isDirectory) throw new ExecError('it is a directory', Errno.EACCES);
    if (inode.type !== FileType.regular) throw new ExecError('it is not a regular file', Errno.EACCES);
    if (!inode.permits(task.credentials, May.execute)) {
      throw new ExecError('it lacks execute permission; try chmod +x', Errno.EACCES);
    }
    if (inode.writers > 0) throw new ExecError('it is open for writing', Errno.ETXTBSY);
    const file = inode.open({ dentry, flags: OpenFlag.O_RDONLY, task });
    if (!(file instanceof OpenFile)) return fail(Errno.EACCES);
    this.opened.push(file);
    return file;
  }
}

const EXPLANATIONS: Readonly<Record<number, string>> = {
  [Errno.ENOENT]: 'no such file',
  [Errno.ENOTDIR]: 'a part of the path is not a directory',
  [Errno.EACCES]: 'permission denied',
  [Errno.ELOOP]: 'too many symbolic links',
  [Errno.ENAMETOOLONG]: 'the name is too long',
  [Errno.ENOMEM]: 'the machine has too little memory',
  [Errno.EAGAIN]: 'the machine has too many tasks',
};

/** Why a file cannot be run, in words. */
export function explain(error: { readonly errno: number }): string {
  return error instanceof ExecError ? error.explanation : (EXPLANATIONS[error.errno] ?? errnoName(error.errno));
}
