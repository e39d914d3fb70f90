import type { Dentry } from './dentry.js';

const DEFAULT_UMASK = 0o022;

/** The root, working directory and umask of one or more tasks. It starts with one reference. */
export class FileSystemContext {
  private users = 1;

  constructor(
    private rootDirectory: Dentry,
    private workingDirectory: Dentry = rootDirectory,
    public umask: number = DEFAULT_UMASK,
  ) {
    rootDirectory.retain();
    workingDirectory.retain();
  }

  get root(): Dentry {
    return this.rootDirectory;
  }

  set root(directory: Dentry) {
    this.rootDirectory = swap(this.rootDirectory, directory);
  }

  get cwd(): Dentry {
    return this.workingDirectory;
  }

  set cwd(directory: Dentry) {
    this.workingDirectory = swap(this.workingDirectory, directory);
  }

  copy(): FileSystemContext {
    return new FileSystemContext(this.root, this.cwd, this.umask);
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    this.root.release();
    this.cwd.release();
  }
}

function swap(old: Dentry, fresh: Dentry): Dentry {
  fresh.retain();
  old.release();
  return fresh;
}
