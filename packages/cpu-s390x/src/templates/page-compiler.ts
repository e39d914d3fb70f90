import { PAGE_SIZE } from '@emu390/core';
import { lengthOf } from '../definition/encoding.js';
import { Phase } from '../execution/phases.js';
import type { JitContext } from '../jit/context.js';
import { encodeGuestModule, instantiate } from '../jit/guest-module.js';
import type { Step } from '../jit/region-builder.js';
import type { CodePage } from '../runtime/code-pages.js';
import { Area, Slot } from '../runtime/layout.js';
import { REGION } from '../runtime/signatures.js';
import { PageAssembler } from './page-assembler.js';
import type { Template } from './template.js';
import { templateFor } from './templates.js';

/** Compiling a block takes about as long as interpreting it this often, as a share of a page's patience. */
const BLOCK_PRICE = 0.6;
/** A module is dear, so pages wait for company until they have been reported this often in all. */
const REPORTS_PER_MODULE = 20;
const LEAST_COUNT = 8;
/** An instruction here may end on the next page. This also keeps routes within their bits. */
const LAST_START = PAGE_SIZE - 4;
const MOST_LIKELY_STARTS = 4;
const TABLE_GROWTH = 256;

/** The first tier: it compiles what is warm on a page, quickly and into plain code. */
export class PageCompiler {
  /** By the number of the page. */
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: 0 });
  readonly totals = { pages: 0, modules: 0, codeBytes: 0 };
  private readonly waiting = new Set<CodePage>();
  private reports = 0;

  constructor(private readonly context: JitContext) {}

  /**
   * The interpreter has run out of patience with the page.
   * @returns Whether it is time for {@link compile}.
   */
  consider(page: CodePage): boolean {
    const patience = this.context.pagePatience as number;
    page.interpretedBlocks += patience;
    if (!this.waiting.has(page) && page.interpretedBlocks >= page.nextReview) {
      page.nextReview = this.startsOn(page).length * BLOCK_PRICE * patience;
      if (page.interpretedBlocks >= page.nextReview) this.waiting.add(page);
    }
    return this.waiting.has(page) && (++this.reports >= REPORTS_PER_MODULE || patience < REPORTS_PER_MODULE);
  }

  /** Compiles the pages that wait. @returns The size of their code. */
  compile(): number {
    const { timer } = this.context;
    const planned = [...this.waiting].map((page) => ({ page, starts: this.startsOn(page) }));
    for (const plan of planned) plan.starts = plan.starts.filter((address) => this.stepAt(plan.page, address));
    this.waiting.clear();
    this.reports = 0;
    const functions = planned.map(({ page, starts }, index) => ({
      name: `${index}`,
      displayName: `page 0x${page.address.toString(16)}`,
      signature: REGION,
      body: this.assemble(page, starts),
    }));
    const bytes = encodeGuestModule(functions);
    const exports = timer.during(Phase.hostCompiler, () => instantiate(this.context, 1, new WebAssembly.Module(bytes)));
    for (const [index, { page, starts }] of planned.entries()) this.install(page, starts, exports[index]);
    this.totals.pages += planned.length;
    this.totals.modules++;
    this.totals.codeBytes += bytes.length;
    return bytes.length;
  }

  /** The page's code has changed, or is gone. */
  drop(page: CodePage): void {
    this.waiting.delete(page);
    page.interpretedBlocks = page.nextReview = 0;
    if (page.number >= this.table.length || !this.table.get(page.number)) return;
    this.table.set(page.number, null);
    const slots = this.slotsOf(page);
    for (let index = 0; index < slots.length; index++) if (slots[index] > 0) slots[index] &= ~Slot.pageRouteMask;
  }

  private slotsOf(page: CodePage): Int32Array {
    return new Int32Array(this.context.physical.bytes.buffer, page.slots, PAGE_SIZE / 2);
  }

  private startsOn(page: CodePage): number[] {
    const slots = this.slotsOf(page);
    const least = Math.min(LEAST_COUNT, (this.context.pagePatience as number) + 1) * Slot.countUnit;
    const starts: number[] = [];
    for (let index = 0; index < LAST_START / 2; index++)
      if (slots[index] >= least) starts.push(page.address + index * 2);
    return starts;
  }

  private stepAt(page: CodePage, address: number): Step | undefined {
    const { physical, instructions } = this.context;
    const offset = address - page.address;
    // The frame is mirrored.
    const at = (page.frame + 1) * PAGE_SIZE - offset;
    const length = lengthOf(physical.bytes[at - 1]);
    if (offset + length > PAGE_SIZE) return undefined;
    const rest =
      length === 2
        ? 0
        : length === 4
          ? physical.view.getUint16(at - 4, true) * 2 ** 16
          : physical.view.getUint32(at - 6, true);
    const bits = physical.view.getUint16(at - 2, true) * 2 ** 32 + rest;
    const row = instructions.decode(bits);
    return row && { address, next: address + length, bits, row, executed: undefined };
  }

  private assemble(page: CodePage, starts: readonly number[]): Uint8Array {
    const { physical, hotCount = 0, timer } = this.context;
    const slotAt = (address: number): number => physical.view.getInt32(page.slotOf(address), true);
    return new PageAssembler({
      page,
      starts,
      likelyStarts: starts
        .filter((address) => slotAt(address) & Slot.callTarget)
        .sort((one, other) => slotAt(other) - slotAt(one))
        .slice(0, MOST_LIKELY_STARTS),
      hotCount,
      countsInstructions: timer.enabled,
      stepAt: (address) => this.stepAt(page, address),
      hasRegionAt: (address) => address < page.address + PAGE_SIZE && slotAt(address) < 0,
      templateFor: (step) => this.templateFor(step),
    }).assemble();
  }

  private templateFor({ row, bits }: Step): Template | null {
    try {
      return templateFor(row, bits);
    } catch (error) {
      throw this.context.instructions.blame(row, error);
    }
  }

  private install(page: CodePage, starts: readonly number[], compiled: unknown): void {
    const { physical, tlb } = this.context;
    if (physical.watchWrite(page.frame)) tlb.flush(Area.writeTlb);
    this.drop(page);
    while (this.table.length <= page.number) this.table.grow(TABLE_GROWTH);
    this.table.set(page.number, compiled);
    const slots = this.slotsOf(page);
    for (const [index, address] of starts.entries())
      slots[(address - page.address) / 2] |= (index + 1) << Slot.routeShift;
  }
}
