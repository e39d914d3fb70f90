import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { Emitter, Errno } from '@emu390/core';
import type { HostSocket } from '@emu390/linux';
import { builtin } from '../builtin.js';
import { callLibc, checked, tryLibc } from '../libc.js';
import { BackOff } from './back-off.js';

const [MSG_DONTWAIT, MSG_NOSIGNAL] = [0x40, 0x4000];
const [POLLIN, POLLOUT, POLLERR, POLLHUP] = [1, 4, 8, 16];
const [F_GETFL, F_SETFL, F_DUPFD_CLOEXEC] = [3, 4, 1030];
const [SOL_SOCKET, SO_TYPE, SO_PROTOCOL, SO_DOMAIN] = [1, 3, 38, 39];
const [AF_INET6, SCOPE_ID_OFFSET, LONGEST_ADDRESS] = [10, 24, 128];
const FIRST_EXTRA_DESCRIPTOR = 3;

/** A socket of this process, which other processes may share. So it is left blocking, and each call asks not to wait. */
export class NodeSocket implements HostSocket {
  readonly readinessChanged: Emitter = new Emitter();
  private readonly reading = new BackOff(() => this.readinessChanged.emit());
  private readonly writing = new BackOff(() => this.readinessChanged.emit());
  private watcher: Socket | undefined;
  private canBeWatched = true;

  constructor(private readonly descriptor: number) {}

  read(target: Uint8Array): number {
    return this.receive(target, 0);
  }

  receive(target: Uint8Array, flags: number): number {
    const count = tryLibc('recv', this.descriptor, target, target.length, flags | MSG_DONTWAIT);
    if (count === -Errno.EAGAIN) this.watch();
    else this.reading.succeeded();
    return checked(count);
  }

  write(source: Uint8Array): number {
    const count = tryLibc('send', this.descriptor, source, source.length, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count === -Errno.EAGAIN) this.writing.pause();
    else this.writing.succeeded();
    return checked(count);
  }

  readiness(): { readonly readable: boolean; readonly writable: boolean } {
    const request = Int32Array.of(this.descriptor, 0);
    const events = new Int16Array(request.buffer, 4).fill(POLLIN | POLLOUT, 0, 1);
    tryLibc('poll', request, 1, 0);
    const [readable, writable] = [POLLIN, POLLOUT].map((event) => (events[1] & (event | POLLERR | POLLHUP)) !== 0);
    if (!readable) this.watch();
    if (!writable) this.writing.pause();
    return { readable, writable };
  }

  shutdown(how: number): void {
    callLibc('shutdown', this.descriptor, how);
  }

  kind(): ReturnType<HostSocket['kind']> {
    const [family, type, protocol] = [SO_DOMAIN, SO_TYPE, SO_PROTOCOL].map((option) => {
      const value = new Int32Array(1);
      callLibc('getsockopt', this.descriptor, SOL_SOCKET, option, value, Int32Array.of(value.byteLength));
      return value[0];
    });
    return { family, type, protocol };
  }

  addressOf(end: 'own' | 'peer'): Uint8Array {
    const [address, length] = [new Uint8Array(LONGEST_ADDRESS), Int32Array.of(LONGEST_ADDRESS)];
    callLibc(end === 'own' ? 'getsockname' : 'getpeername', this.descriptor, address, length);
    // These two members are in the host's byte order.
    const [view, [family]] = [new DataView(address.buffer), new Uint16Array(address.buffer)];
    view.setUint16(0, family);
    if (family === AF_INET6) view.setUint32(SCOPE_ID_OFFSET, new Uint32Array(address.buffer, SCOPE_ID_OFFSET)[0]);
    return address.subarray(0, length[0]);
  }

  close(): void {
    this.watcher?.destroy();
    this.reading.cancel();
    this.writing.cancel();
  }

  private watch(): void {
    if (this.canBeWatched) this.watcher ??= this.createWatcher();
    if (!this.watcher) this.reading.pause();
  }

  /** Given no room to read into, Node's stream fails as soon as there is input, and takes none. */
  private createWatcher(): Socket | undefined {
    const fd = tryLibc('fcntl', this.descriptor, F_DUPFD_CLOEXEC, FIRST_EXTRA_DESCRIPTOR);
    if (fd < 0) return undefined;
    const flags = callLibc('fcntl', this.descriptor, F_GETFL, 0);
    const options = { fd, writable: false, onread: { buffer: new Uint8Array(0), callback: (): boolean => false } };
    try {
      return new (builtin('node:net').Socket)(options).on('error', () => {
        this.watcher = undefined;
        this.readinessChanged.emit();
      });
    } catch {
      // Node wraps only stream sockets.
      closeSync(fd);
      this.canBeWatched = false;
      return undefined;
    } finally {
      callLibc('fcntl', this.descriptor, F_SETFL, flags);
    }
  }
}
