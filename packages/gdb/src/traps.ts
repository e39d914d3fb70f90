import type { Disposable } from '@emu390/core';
import type { S390xCpu } from '@emu390/cpu-s390x';

export type BreakKind = 'swbreak' | 'hwbreak';
export type WatchKind = 'watch' | 'rwatch' | 'awatch';
/** In the protocol's words. */
export type TrapKind = BreakKind | WatchKind;

export interface Trap {
  readonly kind: TrapKind;
  readonly address: number;
  readonly length: number;
}

const keyOf = ({ kind, address, length }: Trap): string =>
  isBreakpoint(kind) ? `${kind} ${address}` : `${kind} ${address} ${length}`;

export function isBreakpoint(kind: TrapKind): kind is BreakKind {
  return kind === 'swbreak' || kind === 'hwbreak';
}

/**
 * The breakpoints and watchpoints of one process. They are hooks of the CPU, so the program cannot see them and the
 * JIT stays on for all other pages. A hook fires in every process, which is why it obeys only during {@link during}.
 */
export class Traps implements Disposable {
  private readonly hooks = new Map<string, Disposable>();
  private isArmed = false;
  private hit: Trap | undefined;

  constructor(private readonly cpu: S390xCpu) {}

  insert(trap: Trap): void {
    if (this.hooks.has(keyOf(trap))) return;
    const { kind, address, length } = trap;
    const ignored = kind === 'watch' ? 'read' : kind === 'rwatch' ? 'write' : undefined;
    const hook = isBreakpoint(kind)
      ? this.cpu.hookAddress(address, () => this.spring(trap))
      : this.cpu.hookMemory(address, length, ({ access }) => access !== ignored && this.spring(trap));
    this.hooks.set(keyOf(trap), hook);
  }

  remove(trap: Trap): void {
    this.hooks.get(keyOf(trap))?.dispose();
    this.hooks.delete(keyOf(trap));
  }

  breakpointAt(address: number): Trap | undefined {
    const candidates = (['swbreak', 'hwbreak'] as const).map((kind) => ({ kind, address, length: 0 }));
    return candidates.find((trap) => this.hooks.has(keyOf(trap)));
  }

  /** Runs a thread of this process. @returns What `run` gave, and the trap that stopped it. */
  during<Result>(run: () => Result): [Result, Trap | undefined] {
    this.hit = undefined;
    this.isArmed = true;
    try {
      return [run(), this.hit];
    } finally {
      this.isArmed = false;
    }
  }

  dispose(): void {
    for (const hook of this.hooks.values()) hook.dispose();
    this.hooks.clear();
  }

  private spring(trap: Trap): 'stop' | undefined {
    if (!this.isArmed) return undefined;
    this.hit ??= trap;
    return 'stop';
  }
}
