import { closeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { Emitter, Errno, fail } from '@emu390/core';
import { cFunction, type ForeignFunction, lastErrno } from '@emu390/core/koffi';
import type { HostSocket } from '@emu390/linux';
import { builtin } from '../builtin.js';
import { BackOff } from './back-off.js';

const SIGNATURES = {
  recv: 'long recv(int, void *, size_t, int)',
  send: 'long send(int, void *, size_t, int)',
  poll: 'int poll(void *, unsigned long, int)',
  fcntl: 'int fcntl(int, int, long)',
  shutdown: 'int shutdown(int, int)',
  getsockopt: 'int getsockopt(int, int, int, void *, void *)',
  getsockname: 'int getsockname(int, void *, void *)',
  getpeername: 'int getpeername(int, void *, void *)',
} as const;

const [MSG_DONTWAIT, MSG_NOSIGNAL] = [0x40, 0x4000];
const [POLLIN, POLLOUT, POLLERR, POLLHUP] = [1, 4, 8, 16];
const [F_GETFL, F_SETFL, F_DUPFD_CLOEXEC] = [3, 4, 1030];
const [SOL_SOCKET, SO_TYPE, SO_PROTOCOL, SO_DOMAIN] = [1, 3, 38, 39];
const [AF_INET6, SCOPE_ID_OFFSET, LONGEST_ADDRESS] = [10, 24, 128];
const FIRST_EXTRA_DESCRIPTOR = 3;

const functionNamed = (name: keyof typeof SIGNATURES): ForeignFunction | undefined =>
  cFunction(import.meta.url, SIGNATURES[name]);

/** A socket of this process, which other processes may share. So it is left blocking, and each call asks not to wait. */
export class NodeSocket implements HostSocket {
  readonly readinessChanged: Emitter = new Emitter();
  private readonly reading = new BackOff(() => this.readinessChanged.emit());
  private readonly writing = new BackOff(() => this.readinessChanged.emit());
  private watcher: Socket | undefined;
  private canBeWatched = true;

  static get isAvailable(): boolean {
    return functionNamed('send') !== undefined;
  }

  constructor(private readonly descriptor: number) {}

  read(target: Uint8Array): number {
    return this.receive(target, 0);
  }

  receive(target: Uint8Array, flags: number): number {
    const count = this.attempt('recv', target, target.length, flags | MSG_DONTWAIT);
    if (count === -Errno.EAGAIN) this.watch();
    else this.reading.succeeded();
    return count < 0 ? fail(-count) : count;
  }

  write(source: Uint8Array): number {
    const count = this.attempt('send', source, source.length, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (count === -Errno.EAGAIN) this.writing.pause();
    else this.writing.succeeded();
    return count < 0 ? fail(-count) : count;
  }

  readiness(): { readonly readable: boolean; readonly writable: boolean } {
    const request = Int32Array.of(this.descriptor, 0);
    const events = new Int16Array(request.buffer, 4).fill(POLLIN | POLLOUT, 0, 1);
    functionNamed('poll')?.(request, 1, 0);
    const [readable, writable] = [POLLIN, POLLOUT].map((event) => (events[1] & (event | POLLERR | POLLHUP)) !== 0);
    if (!readable) this.watch();
    if (!writable) this.writing.pause();
    return { readable, writable };
  }

  shutdown(how: number): void {
    this.call('shutdown', how);
  }

  kind(): ReturnType<HostSocket['kind']> {
    const [family, type, protocol] = [SO_DOMAIN, SO_TYPE, SO_PROTOCOL].map((option) => {
      const value = new Int32Array(1);
      this.call('getsockopt', SOL_SOCKET, option, value, Int32Array.of(value.byteLength));
      return value[0];
    });
    return { family, type, protocol };
  }

  addressOf(end: 'own' | 'peer'): Uint8Array {
    const [address, length] = [new Uint8Array(LONGEST_ADDRESS), Int32Array.of(LONGEST_ADDRESS)];
    this.call(end === 'own' ? 'getsockname' : 'getpeername', address, length);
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
    const fd = this.attempt('fcntl', F_DUPFD_CLOEXEC, FIRST_EXTRA_DESCRIPTOR);
    if (fd < 0) return undefined;
    const flags = this.call('fcntl', F_GETFL, 0);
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
      this.call('fcntl', F_SETFL, flags);
    }
  }

  /** @returns Minus the number of an error, which is the same on every Linux that Node runs on. */
  private attempt(name: keyof typeof SIGNATURES, ...args: Parameters<ForeignFunction>): number {
    const result = (functionNamed(name) as ForeignFunction)(this.descriptor, ...args);
    return result < 0 ? -lastErrno() : result;
  }

  private call(name: keyof typeof SIGNATURES, ...args: Parameters<ForeignFunction>): number {
    const result = this.attempt(name, ...args);
    return result < 0 ? fail(-result) : result;
  }
}
