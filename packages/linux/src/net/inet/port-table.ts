/** `net.ipv4.ip_local_port_range` */
export const FIRST_EPHEMERAL = 32768;
export const EPHEMERAL_COUNT = 28232;

/** Who holds each port of one protocol. */
export class PortTable<Holder> {
  private readonly holders = new Map<number, Set<Holder>>();
  private turn = 0;

  holdersOf(port: number): Holder[] {
    return [...(this.holders.get(port) ?? [])];
  }

  /** Goes round the range, so that a port is not used again soon after it was freed. */
  unusedPort(): number | undefined {
    for (let tries = 0; tries < EPHEMERAL_COUNT; tries++) {
      const port = FIRST_EPHEMERAL + (this.turn++ % EPHEMERAL_COUNT);
      if (!this.holders.has(port)) return port;
    }
    return undefined;
  }

  add(port: number, holder: Holder): void {
    this.holders.set(port, (this.holders.get(port) ?? new Set<Holder>()).add(holder));
  }

  remove(port: number, holder: Holder): void {
    const holders = this.holders.get(port);
    if (holders?.delete(holder) && holders.size === 0) this.holders.delete(port);
  }
}
