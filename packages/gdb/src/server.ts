import type { AddressInfo, Server as Listener, Socket } from 'node:net';
import type { Disposable } from '@emu390/core';
import type { Kernel } from '@emu390/linux';
import { Debuggee } from './debuggee.js';
import { PacketReader } from './packets.js';
import { Session } from './session.js';

/** The protocol has no authentication, so no other address is offered. */
const LOOPBACK = '127.0.0.1';
/** Milliseconds that GDB gets to close its files, and then the connection, once there is nothing left to debug. */
const FAREWELL_TIME = 2000;

/** Serves one GDB at a time. If that goes without detaching, the program stays as it is until the next one comes. */
export class Server implements Disposable {
  readonly listening: Promise<number>;
  private readonly sockets = new Set<Socket>();
  private readonly debuggee: Debuggee;
  private listener: Listener | undefined;
  private active: { readonly socket: Socket; readonly session: Session } | undefined;

  constructor(
    private readonly kernel: Kernel,
    port: number,
  ) {
    this.debuggee = new Debuggee(kernel);
    this.debuggee.began.subscribe(() => {
      for (const socket of this.sockets) socket.resume();
    });
    this.debuggee.ended.subscribe(() => this.stopListening());
    this.listening = this.listen(port);
  }

  detach(): void {
    this.debuggee.dispose();
    this.active?.socket.destroy();
  }

  dispose(): void {
    this.debuggee.dispose();
    this.active?.session.dispose();
  }

  private async listen(port: number): Promise<number> {
    // Loading this module takes milliseconds, which a run without a debugger should not pay.
    const { createServer } = await import('node:net');
    const listener = createServer({ noDelay: true }, (socket) => this.accept(socket));
    this.listener = listener;
    await new Promise<void>((resolve, reject) => {
      listener.listen(port, LOOPBACK, resolve).on('error', (cause: NodeJS.ErrnoException) => {
        const reason = cause.code === 'EADDRINUSE' ? 'the port is in use' : cause.message;
        reject(new Error(`cannot listen for GDB on ${LOOPBACK}:${port}: ${reason}`, { cause }));
      });
    });
    const address = listener.address() as AddressInfo;
    if (this.debuggee.hasEnded) listener.close();
    return address.port;
  }

  private stopListening(): void {
    if (this.listener?.listening) this.listener.close();
    for (const socket of this.sockets) {
      if (socket === this.active?.socket) socket.setTimeout(FAREWELL_TIME, () => socket.destroy());
      else socket.destroy();
    }
  }

  /** A connection counts only from its first packet, so a tool that probes the port disturbs nothing. */
  private accept(socket: Socket): void {
    const reader = new PacketReader();
    this.sockets.add(socket);
    socket.setEncoding('latin1');
    socket.on('data', (text: string) => {
      for (const message of reader.read(text)) {
        if (message.kind === 'packet') this.active ??= { socket, session: this.startSession(socket) };
        if (message.kind === 'junk' || socket !== this.active?.socket) return void socket.destroy();
        this.active.session.receive(message);
      }
    });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.sockets.delete(socket);
      if (socket !== this.active?.socket) return;
      this.active.session.dispose();
      this.active = undefined;
    });
    if (!this.debuggee.hasBegun) socket.pause();
  }

  private startSession(socket: Socket): Session {
    return new Session(this.kernel, this.debuggee, (text) => socket.write(text, 'latin1'));
  }
}
