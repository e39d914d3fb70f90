import { type Access, type Disposable, GuestMemory, PAGE_SIZE } from '@emu390/core';
import type { AddressHook, MemoryAccess, MemoryHook } from '../s390x-cpu.js';
import type { Registers } from '../state/registers.js';

interface Watch<Hook> {
  readonly address: number;
  readonly length: number;
  readonly hook: Hook;
}

function overlaps(watch: Watch<unknown>, address: number, length: number): boolean {
  return watch.address < address + length && address < watch.address + watch.length;
}

function touchesPage(watches: ReadonlySet<Watch<unknown>>, page: number): boolean {
  for (const watch of watches) if (overlaps(watch, page * PAGE_SIZE, PAGE_SIZE)) return true;
  return false;
}

/** A hooked page is kept out of an engine's TLB, so that only the slow paths need to know of hooks. */
export class Hooks {
  /** Set by a hook that wants the thread to stop. */
  wantsStop = false;
  /** Whether a page of data is hooked; undefined while none is. */
  watchesPage: ((page: number) => boolean) | undefined;
  private readonly onCode = new Set<Watch<AddressHook>>();
  private readonly onData = new Set<Watch<MemoryHook>>();

  constructor(
    private readonly live: Registers,
    /** Must drop all that was cached about the address spaces. */
    private readonly changed: () => void,
    private readonly leave: () => void,
  ) {}

  addAddress(address: number, hook: AddressHook): Disposable {
    return this.add(this.onCode, { address, length: 1, hook });
  }

  addMemory(address: number, length: number, hook: MemoryHook): Disposable {
    return this.add(this.onData, { address, length, hook });
  }

  hasCodeOn(address: number): boolean {
    return this.onCode.size > 0 && touchesPage(this.onCode, Math.floor(address / PAGE_SIZE));
  }

  reportInstruction(address: number): void {
    for (const watch of [...this.onCode]) if (watch.address === address) this.obey(watch.hook(this.live));
  }

  reportAccess(address: number, length: number, access: MemoryAccess['access']): void {
    if (this.onData.size === 0) return;
    for (const watch of [...this.onData]) {
      if (overlaps(watch, address, length)) this.obey(watch.hook({ address, length, access }, this.live));
    }
  }

  /** `memory`, reporting to the hooks. */
  observe(memory: GuestMemory): GuestMemory {
    return this.onData.size === 0 ? memory : new ObservedMemory(memory, this);
  }

  private obey(answer: unknown): void {
    if (answer !== 'stop') return;
    this.wantsStop = true;
    this.leave();
  }

  private add<Hook>(watches: Set<Watch<Hook>>, watch: Watch<Hook>): Disposable {
    const refresh = (): void => {
      this.watchesPage = this.onData.size > 0 ? (page): boolean => touchesPage(this.onData, page) : undefined;
      this.changed();
    };
    watches.add(watch);
    refresh();
    return { dispose: (): void => void (watches.delete(watch) && refresh()) };
  }
}

class ObservedMemory extends GuestMemory {
  constructor(
    private readonly memory: GuestMemory,
    private readonly hooks: Hooks,
  ) {
    super();
  }

  readInto(address: number, target: Uint8Array, length: number = target.length): void {
    this.hooks.reportAccess(address, length, 'read');
    this.memory.readInto(address, target, length);
  }

  write(address: number, source: Uint8Array, length: number = source.length): void {
    this.hooks.reportAccess(address, length, 'write');
    this.memory.write(address, source, length);
  }

  check(address: number, length: number, access: Access): void {
    this.memory.check(address, length, access);
  }
}
