import type { Socket } from '../socket.js';

/** Sockets that have found another one full. They sleep on their own `changed`, so it has to wake them. */
export class WaitingSenders {
  private readonly sockets = new Set<Socket>();
  private sizeAtLastSweep = 0;

  add(socket: Socket): void {
    this.sockets.add(socket);
    if (this.sockets.size <= 2 * this.sizeAtLastSweep) return;
    for (const other of this.sockets) if (other.isClosed) this.sockets.delete(other);
    this.sizeAtLastSweep = this.sockets.size;
  }

  wake(): void {
    if (this.sockets.size === 0) return;
    const sockets = [...this.sockets];
    this.sockets.clear();
    for (const socket of sockets) socket.changed.emit();
  }
}
