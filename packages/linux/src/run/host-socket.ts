import type { DeviceFile } from '@emu390/core';
import type { OpenFile } from '../vfs/open-file.js';

/** A connected socket of the host. No method blocks: one that cannot go on fails with EAGAIN. */
export interface HostSocket extends DeviceFile {
  /** `flags` may hold MSG_PEEK and MSG_TRUNC. @returns What recv(2) would. */
  receive(target: Uint8Array, flags: number): number;
  write(source: Uint8Array): number;
  shutdown(how: number): void;
  kind(): { readonly family: number; readonly type: number; readonly protocol: number };
  /** As the guest's `struct sockaddr`. */
  addressOf(end: 'own' | 'peer'): Uint8Array;
}

/**
 * Each is opened as a plain stream, and becomes a socket only for a socket call. All the standard streams that Node gives
 * its children are sockets, and most programs should not have to load the network for that.
 */
export const hostSockets = new WeakMap<OpenFile, HostSocket>();

export const isHostSocket = (stream: DeviceFile): stream is HostSocket => 'shutdown' in stream;
