import { type Disposable, type Frame, PAGE_SIZE } from '@emu390/core';
import type { Arena } from '../arena/arena.js';
import type { CodePage } from '../code/code-page.js';
import { CODE_TAG, CodeTlb } from '../layout.js';
import type { Window } from '../memory/window.js';

/**
 * What the engine keeps for an address space that has a window. A page is *admitted* once it is known to be mapped in
 * the space. Before the space runs, so is every page that an admitted one jumps straight to.
 */
export class Resident {
  /** By page number. */
  readonly admitted = new Map<number, CodePage>();
  /** Admitted pages whose links must be followed again, and pages that were admitted until their addresses changed. */
  unverified: CodePage[] = [];
  withdrawn: CodePage[] = [];
  /** The pages at which frames with other users can be written. */
  readonly sharedWriters = new Map<Frame, Set<number>>();
  subscription: Disposable | undefined = undefined;

  constructor(
    private readonly arena: Arena,
    readonly window: Window,
    /** The offset of its table of code pages. */
    readonly codeTlb: number,
  ) {}

  has(page: CodePage): boolean {
    return this.admitted.get(page.address / PAGE_SIZE) === page;
  }

  /** `place` is that of the page's frame in the file. */
  admit(page: CodePage, place: number): void {
    const { arena } = this;
    const entry = this.entryOf(page);
    this.admitted.set(page.address / PAGE_SIZE, page);
    arena.setNumber(entry, page.address + CODE_TAG);
    arena.setWord(entry + CodeTlb.slots, page.table);
    arena.setWord(entry + CodeTlb.frame, place);
  }

  forget(page: CodePage): void {
    this.admitted.delete(page.address / PAGE_SIZE);
    this.arena.setNumber(this.entryOf(page), 0);
  }

  /** @returns Whether any page from `first` up to `end` was admitted. */
  withdraw(first: number, end: number): boolean {
    const { admitted, withdrawn } = this;
    const before = withdrawn.length;
    if (end - first > admitted.size) {
      for (const [number, page] of admitted) if (number >= first && number < end) withdrawn.push(page);
    } else {
      for (let number = first; number < end; number++)
        if (admitted.has(number)) withdrawn.push(admitted.get(number) as CodePage);
    }
    for (let index = before; index < withdrawn.length; index++) this.forget(withdrawn[index]);
    return withdrawn.length > before;
  }

  private entryOf({ address }: CodePage): number {
    return this.codeTlb + ((address / PAGE_SIZE) % CodeTlb.entries) * CodeTlb.entrySize;
  }
}
