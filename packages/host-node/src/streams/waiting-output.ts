import * as fs from 'node:fs';
import type { Socket } from 'node:net';
import { type DeviceFile, Emitter, Errno, fail } from '@emu390/core';
import { builtin } from '../builtin.js';
import { errorCode, failAsHostDid } from '../errors.js';
import { BackOff } from './back-off.js';
import { makeBlocking, reopenNonBlocking } from './non-blocking.js';

/** Any socket has room for this much, so short outputs are spared the cost of loading `node:net`. */
const SURELY_BUFFERED = 8192;

/**
 * A pipe, socket or device to write to. Bytes go straight to the host, so none can be lost at exit. While the host has
 * no room, the writer waits and other tasks run. Node cannot wait for room without writing, so it looks again and again.
 */
export class WaitingOutput implements DeviceFile {
  private target: number | undefined;
  private written = 0;
  private wrapper: Socket | undefined;
  private readonly backOff = new BackOff(() => this.readinessChanged.emit());

  constructor(
    private readonly descriptor: number,
    private readonly stats: fs.Stats,
    readonly readinessChanged: Emitter = new Emitter(),
  ) {}

  write(source: Uint8Array): number {
    this.written += source.length;
    try {
      const count = fs.writeSync(this.open(), source);
      this.backOff.succeeded();
      return count;
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') return failAsHostDid(error);
      this.backOff.pause();
      return fail(Errno.EAGAIN);
    }
  }

  readiness(): { readonly readable: boolean; readonly writable: boolean } {
    return { readable: false, writable: !this.backOff.isPaused };
  }

  close(): void {
    this.backOff.cancel();
    makeBlocking(this.wrapper);
    if (this.target !== undefined && this.target !== this.descriptor) fs.closeSync(this.target);
  }

  private open(): number {
    const { descriptor, stats } = this;
    if (stats.isFIFO()) this.target ??= reopenNonBlocking(descriptor, fs.constants.O_WRONLY);
    if (this.target === undefined && this.written > SURELY_BUFFERED) {
      this.target = descriptor;
      if (stats.isFIFO() || stats.isSocket()) this.wrapper = makeNonBlocking(descriptor);
    }
    return this.target ?? descriptor;
  }
}

/** Node does it to any descriptor that it wraps. One that it cannot wrap stays blocking, which only stalls. */
function makeNonBlocking(fd: number): Socket | undefined {
  try {
    return new (builtin('node:net').Socket)({ fd, readable: false, writable: true }).unref();
  } catch {
    // It is of a kind that Node does not know, or wrapped already.
    return undefined;
  }
}
