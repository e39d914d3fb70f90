import { type Device, Errno, fail } from '@emu390/core';
import type { Backing } from '../../memory/mapping.js';
import type { Task } from '../../process/task.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { OpenFile, type OpenRequest } from '../../vfs/open-file.js';
import { asDevice } from './device-file.js';

const MEMORY_MAJOR = 1;

class NullFile extends OpenFile {
  override get isSeekable(): boolean {
    return true;
  }

  override read(_buffer: IoBuffer, _position: number, _task: Task): void {}

  override write(buffer: IoBuffer): void {
    buffer.done = buffer.length;
  }

  override seek(): number {
    return 0;
  }
}

class ZeroFile extends NullFile {
  override read(buffer: IoBuffer): void {
    buffer.putZeros();
  }

  override map(shared: boolean, forWriting: boolean): Backing | undefined {
    this.checkMapAccess(shared, forWriting);
    return undefined;
  }
}

class FullFile extends NullFile {
  override read(buffer: IoBuffer): void {
    buffer.putZeros();
  }

  override write(): void {
    fail(Errno.ENOSPC);
  }
}

class RandomFile extends NullFile {
  override read(buffer: IoBuffer, _position: number, task: Task): void {
    buffer.fillFrom((target) => {
      task.kernel.random.fill(target);
      return target.length;
    });
  }
}

/** /dev/null, /dev/zero, /dev/full, /dev/random and /dev/urandom. */
export function memoryDevices(): Device[] {
  const device = (name: string, minor: number, File: typeof NullFile): Device =>
    asDevice({
      ...{ kind: 'character', name, major: MEMORY_MAJOR, minor, driver: 'mem', owner: { uid: 0, gid: 0 } },
      openFile: ({ dentry, flags }: OpenRequest): OpenFile => new File(dentry, flags),
    });
  return [
    device('null', 3, NullFile),
    device('zero', 5, ZeroFile),
    device('full', 7, FullFile),
    device('random', 8, RandomFile),
    device('urandom', 9, RandomFile),
  ];
}
