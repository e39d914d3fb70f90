import { type AddressSpace, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { lengthOf } from '../../definition/encoding.js';
import { type CodePage, pageStart } from '../runtime/code-pages.js';
import { Slot } from '../runtime/layout.js';
import type { JitContext } from './context.js';
import type { Step } from './region-builder.js';

const BRASL_R14 = 0xc0e5;
const BASR_R14 = 0x0de0;
const [MVN, XC] = [0xd1, 0xd7];
/** How far back the start of a function is looked for. */
const LONGEST_FUNCTION = 32 * PAGE_SIZE;

/** The guest's code and its profile, as one compilation sees them. */
export class CodeReader {
  private readonly space: AddressSpace;
  private readonly pages = new Map<number, CodePage | undefined>();
  private lastStart = -1;
  private lastPage: CodePage | undefined;

  constructor(private readonly context: JitContext) {
    this.space = context.spaces.current;
  }

  /** Undefined unless code on the page has run, and may be compiled. */
  pageAt(address: number): CodePage | undefined {
    const start = pageStart(address);
    if (start !== this.lastStart) {
      if (!this.pages.has(start)) this.pages.set(start, this.findPage(start));
      this.lastStart = start;
      this.lastPage = this.pages.get(start);
    }
    return this.lastPage;
  }

  stepAt(address: number): Step | undefined {
    const length = lengthOf((this.halfwordAt(address) ?? 0) >> 8);
    let bits = 0;
    for (let offset = 0; offset < 6; offset += 2) {
      const halfword = offset < length ? this.halfwordAt(address + offset) : 0;
      if (halfword === undefined) return undefined;
      bits = bits * 2 ** 16 + halfword;
    }
    const row = this.context.instructions.decode(bits);
    if (!row) return undefined;
    const executed = row.mnemonic === 'EXRL' ? this.fieldInstructionAt(address + (bits | 0) * 2) : undefined;
    return { address, next: address + length, bits, row, executed };
  }

  slotAt(address: number): number {
    const page = (address & 1) === 0 ? this.pageAt(address) : undefined;
    return page ? this.context.physical.view.getInt32(page.slotOf(address), true) : 0;
  }

  /** How often the interpreter began a block here. Counting stops where the block is compiled. */
  countAt(address: number): number {
    const slot = this.slotAt(address);
    const { hotCount } = this.context;
    if (slot < 0 || !hotCount) return Number.POSITIVE_INFINITY;
    const count = slot >> Slot.countShift;
    return count < hotCount / 2 ? count : count + (this.pageAt(address)?.earlierCounts.get(address) ?? 0);
  }

  isCompiled(address: number): boolean {
    return this.slotAt(address) < 0;
  }

  isCallTarget(address: number): boolean {
    return (this.slotAt(address) & Slot.callTarget) !== 0;
  }

  isReturnSite(address: number): boolean {
    return this.halfwordAt(address - 6) === BRASL_R14 || ((this.halfwordAt(address - 2) ?? 0) & 0xfff0) === BASR_R14;
  }

  jumpTargetsOf({ address }: Step): number[] {
    return [...(this.pageAt(address)?.jumpTargets.get(address) ?? [])];
  }

  /** The nearest call target at or before `address`. */
  functionAround(address: number): number | undefined {
    const { view } = this.context.physical;
    for (let at = address; address - at < LONGEST_FUNCTION; ) {
      const page = this.pageAt(at);
      if (!page) at = pageStart(at) - 2;
      for (; page && at >= page.address; at -= 2) if (view.getInt32(page.slotOf(at), true) & Slot.callTarget) return at;
    }
    return undefined;
  }

  /** The instruction there, if it is one of those from MVN to XC. */
  private fieldInstructionAt(address: number): Step | undefined {
    const opcode = (this.halfwordAt(address) ?? 0) >> 8;
    return opcode >= MVN && opcode <= XC ? this.stepAt(address) : undefined;
  }

  private findPage(start: number): CodePage | undefined {
    const { hooks, codePages } = this.context;
    if (start < 0 || !Number.isSafeInteger(start + PAGE_SIZE) || hooks.hasCodeOn(start)) return undefined;
    const frame = this.space.peek(start, 'execute');
    return frame === NO_FRAME ? undefined : codePages.find(start, frame);
  }

  private halfwordAt(address: number): number | undefined {
    const page = (address & 1) === 0 ? this.pageAt(address) : undefined;
    return (
      page && this.context.physical.view.getUint16((page.frame + 1) * PAGE_SIZE - (address - page.address) - 2, true)
    );
  }
}
