import { type Plugin, type Token, token } from '@emu390/core';
import { KERNEL } from '@emu390/linux';
import { Server } from './server.js';

export interface GdbOptions {
  /** A TCP port of 127.0.0.1. With 0 the host picks a free one. */
  readonly port: number;
}

export interface GdbServer {
  /** The port, once GDB can connect to it. It rejects if the port cannot be had. */
  readonly listening: Promise<number>;
  /** Lets the program run on with no debugger, and stops listening. */
  detach(): void;
}

export const GDB_SERVER: Token<GdbServer> = token('gdb.server');

const LAST_PORT = 65535;

/** Holds the first program that the machine starts at its first instruction, until GDB connects and lets it go. */
export function gdb(options: GdbOptions): Plugin {
  const port = options?.port;
  if (!Number.isInteger(port) || port < 0 || port > LAST_PORT) {
    throw new RangeError(`the port for GDB must be a number from 0 to ${LAST_PORT}, not ${port}`);
  }
  return {
    name: 'gdb',
    description: "GDB's remote protocol on a loopback port",
    requires: ['linux'],
    activate({ resolve, provide, own }): void {
      provide(GDB_SERVER, own(new Server(resolve(KERNEL), port)));
    },
  };
}
