import * as fs from 'node:fs';
import type { Socket } from 'node:net';
import { type DeviceFile, Emitter, Errno, fail } from '@emu390/core';
import { builtin } from '../builtin.js';
import { errorCode, failAsHostDid } from '../errors.js';
import { makeBlocking, reopenNonBlocking } from './non-blocking.js';

/**
 * A pipe, socket or terminal to read from. It takes from the host only what the guest asks for, so the rest is left
 * for the next command. Node cannot wait for input without reading, so a wait takes one byte early.
 */
export class WaitingInput implements DeviceFile {
  private readonly early: number[] = [];
  private hasEnded = false;
  private source: number | undefined;
  private watcher: Socket | undefined;

  static suits(descriptor: number, stats: fs.Stats): boolean {
    if (!stats.isCharacterDevice()) return stats.isFIFO() || stats.isSocket();
    return (
      stats.rdev !== fs.statSync('/dev/null', { throwIfNoEntry: false })?.rdev && builtin('node:tty').isatty(descriptor)
    );
  }

  constructor(
    private readonly descriptor: number,
    private readonly stats: fs.Stats,
    readonly readinessChanged: Emitter = new Emitter(),
  ) {}

  read(target: Uint8Array): number {
    const early = this.early.splice(0, target.length);
    target.set(early);
    const count = early.length < target.length ? this.readNow(target.subarray(early.length)) : 0;
    if (count === 0 && early.length === 0) this.startOver();
    if (count !== undefined || early.length > 0) return early.length + (count ?? 0);
    this.watch();
    return fail(Errno.EAGAIN);
  }

  readiness(): { readonly readable: boolean; readonly writable: boolean } {
    if (this.early.length > 0) return { readable: true, writable: false };
    const byte = new Uint8Array(1);
    const count = this.readNow(byte);
    if (count === undefined) this.watch();
    else if (count > 0) this.early.push(byte[0]);
    return { readable: count !== undefined, writable: false };
  }

  /** A FIFO that no writer has opened yet reads as ended, but only one that a writer has left tells the watcher so. */
  hasSeenWriter(): boolean {
    const seemsEnded = this.readiness().readable && this.early.length === 0;
    if (!seemsEnded || this.hasEnded) return true;
    this.watch();
    return false;
  }

  close(): void {
    const { watcher, source } = this;
    if (source === undefined || source === this.descriptor) makeBlocking(watcher?.pause().unref());
    else if (watcher) watcher.destroy();
    else fs.closeSync(source);
  }

  /** @returns `undefined` if there is nothing yet. */
  private readNow(target: Uint8Array): number | undefined {
    if (this.hasEnded) return 0;
    try {
      return fs.readSync(this.open(), target);
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? undefined : failAsHostDid(error);
    }
  }

  /** More may follow an end, from a FIFO's next writer or after Ctrl-D. The watcher has closed its descriptor by then. */
  private startOver(): void {
    if (!this.hasEnded || this.source === this.descriptor) return;
    this.hasEnded = false;
    this.source = this.watcher = undefined;
  }

  private open(): number {
    this.source ??= reopenNonBlocking(this.descriptor, fs.constants.O_RDONLY);
    if (this.source !== undefined) return this.source;
    // The watcher makes the descriptor itself non-blocking.
    this.watcher = this.createWatcher(this.descriptor);
    this.source = this.descriptor;
    return this.source;
  }

  private watch(): void {
    this.watcher ??= this.createWatcher(this.open());
    this.watcher.resume();
  }

  private createWatcher(fd: number): Socket {
    const buffer = new Uint8Array(1);
    const callback = (): boolean => {
      this.early.push(buffer[0]);
      this.readinessChanged.emit();
      return false;
    };
    const end = (): void => {
      this.hasEnded = true;
      this.readinessChanged.emit();
    };
    const options = { fd, readable: true, writable: false, manualStart: true, onread: { buffer, callback } };
    const watcher = this.stats.isCharacterDevice()
      ? new (builtin('node:tty').ReadStream)(fd, options)
      : new (builtin('node:net').Socket)(options);
    return watcher.on('end', end).on('error', end);
  }
}
