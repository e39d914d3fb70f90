import * as fs from 'node:fs';
import { type DeviceFile, Emitter, Errno, fail } from '@emu390/core';
import { builtin } from '../builtin.js';
import { errorCode, failAsHostDid } from '../errors.js';
import { reopenNonBlocking } from './non-blocking.js';

/** Any socket has room for this much, so short outputs are spared the cost of loading `node:net`. */
const SURELY_BUFFERED = 8192;
/** In milliseconds. A reader that is keeping up makes room sooner than the shortest timer can fire. */
const EAGER_TIME = 0.25;
const LONGEST_PAUSE = 20;

/**
 * A pipe, socket or device to write to. Bytes go straight to the host, so none can be lost at exit. While the host has
 * no room, the writer waits and other tasks run. Node cannot wait for room without writing, so it looks again and again.
 */
export class WaitingOutput implements DeviceFile {
  private target: number | undefined;
  private written = 0;
  private fullSince: number | undefined;
  private cancelPause: (() => void) | undefined;

  constructor(
    private readonly descriptor: number,
    private readonly stats: fs.Stats,
    readonly readinessChanged: Emitter = new Emitter(),
  ) {}

  write(source: Uint8Array): number {
    this.written += source.length;
    try {
      const count = fs.writeSync(this.open(), source);
      this.fullSince = undefined;
      return count;
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') return failAsHostDid(error);
      this.pause();
      return fail(Errno.EAGAIN);
    }
  }

  readiness(): { readonly readable: boolean; readonly writable: boolean } {
    return { readable: false, writable: this.cancelPause === undefined };
  }

  close(): void {
    this.cancelPause?.();
    if (this.target !== undefined && this.target !== this.descriptor) fs.closeSync(this.target);
  }

  private open(): number {
    const { descriptor, stats } = this;
    if (stats.isFIFO()) this.target ??= reopenNonBlocking(descriptor, fs.constants.O_WRONLY);
    if (this.target === undefined && this.written > SURELY_BUFFERED) {
      this.target = descriptor;
      if (stats.isFIFO() || stats.isSocket()) makeNonBlocking(descriptor);
    }
    return this.target ?? descriptor;
  }

  private pause(): void {
    if (this.cancelPause) return;
    this.fullSince ??= performance.now();
    const waited = performance.now() - this.fullSince;
    const resume = (): void => {
      this.cancelPause = undefined;
      this.readinessChanged.emit();
    };
    if (waited < EAGER_TIME) {
      const immediate = setImmediate(resume);
      this.cancelPause = (): void => clearImmediate(immediate);
    } else {
      const timer = setTimeout(resume, Math.min(waited, LONGEST_PAUSE));
      this.cancelPause = (): void => clearTimeout(timer);
    }
  }
}

/** Node does it to any descriptor that it wraps. One that it cannot wrap stays blocking, which only stalls. */
function makeNonBlocking(fd: number): void {
  try {
    new (builtin('node:net').Socket)({ fd, readable: false, writable: true }).unref();
  } catch {
    // It is of a kind that Node does not know, or wrapped already.
  }
}
