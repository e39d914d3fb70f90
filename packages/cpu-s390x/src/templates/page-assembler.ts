import { PAGE_SIZE } from '@emu390/core';
import { ByteWriter, VALUE_TYPE_CODES } from '@emu390/core/wasm';
import { readField } from '../definition/operands.js';
import { ARITHMETIC } from '../ir/arithmetic.js';
import type { Callee } from '../ir/code.js';
import { Opcode, SCALARS } from '../ir/opcodes.js';
import type { Step } from '../jit/region-builder.js';
import type { CodePage } from '../runtime/code-pages.js';
import { AFTER_BAIL, Control, NOT_A_CALL, ROOT_ENTRY, Slot } from '../runtime/layout.js';
import { regionServices } from '../runtime/signatures.js';
import { ThreadLayout } from '../state/layout.js';
import { ALL_LOCALS, type Ending, fillTemplate, INTEGER_LOCALS, type Template, writeAddress } from './template.js';

/** What there is to know about the code of a page. */
export interface PageSource {
  readonly page: CodePage;
  /** The addresses where its blocks begin, rising. The first has the route 1. */
  readonly starts: readonly number[];
  /** Those at which it is most often entered. */
  readonly likelyStarts: readonly number[];
  readonly hotCount: number;
  readonly countsInstructions: boolean;
  /** Undefined if the instruction there is unknown, or does not end on the page. */
  stepAt(address: number): Step | undefined;
  hasRegionAt(address: number): boolean;
  templateFor(step: Step): Template | null;
}

/** The function has a region's parameters, and its first local of its own is an `i32`. */
const Local = { entry: 0, pc: 1, expected: 2, depth: 3, scratch: 4 } as const;
/** The blocks around all guest code, from the inside. Each says what happens after it; `top` is a loop. */
const Around = { top: 0, interpret: 1, return: 2, dispatch: 3, indirect: 4, leave: 5 } as const;
const USUAL_BLOCK_BYTES = 300;
const NO_RESULT = 0x40;
/** About how many instructions run for each time that the function is entered or goes round. */
const ROUND_COST = 16;
/** Added to an offset that leaves for the interpreter, this makes it run a block there whatever the slot says. */
const BAILED = 1;

/** The two declarations are equally long, so one can take the other's place. */
function localsOf(onlyIntegers: boolean): number[] {
  const isDeclared = (index: number): number => +(!onlyIntegers || index < INTEGER_LOCALS.length);
  return [ALL_LOCALS.length, ...ALL_LOCALS.flatMap((type, index) => [isDeclared(index), VALUE_TYPE_CODES[type]])];
}

/**
 * Writes one function for the warm blocks of a page, by filling in templates. It is entered like a region, and counts
 * its blocks like the interpreter.
 */
export class PageAssembler {
  private readonly out: ByteWriter;
  private usesOnlyIntegers = true;
  private readonly numbers = new Map<number, number>();
  private current = 0;
  /** For each `if` that is open in the current block, the offset to leave with if it fails. */
  private readonly checks: number[] = [];
  private isConditionSettled = false;

  constructor(private readonly source: PageSource) {
    this.out = new ByteWriter(source.starts.length * USUAL_BLOCK_BYTES);
    for (const [number, address] of source.starts.entries()) this.numbers.set(address, number);
  }

  assemble(): Uint8Array {
    const { out, source } = this;
    out.bytes(localsOf(true));
    for (let level: number = Around.leave; level > Around.interpret; level--) this.open(Opcode.block);
    out.byte(Opcode.block).byte(VALUE_TYPE_CODES.i32);
    this.open(Opcode.loop);
    this.charge();
    for (const _ of source.starts) this.open(Opcode.block);
    // In V8's baseline code a table is a binary search.
    for (const address of source.likelyStarts) {
      const number = this.numbers.get(address) as number;
      this.get(Local.entry);
      this.i32(number + 1)
        .byte(ARITHMETIC.eq.i32)
        .byte(Opcode.brIf)
        .unsigned(number);
    }
    this.get(Local.entry).byte(Opcode.brTable).unsigned(source.starts.length).byte(0);
    for (let number = 0; number < source.starts.length; number++) out.unsigned(number);
    for (; this.current < source.starts.length; this.current++) this.block(source.starts[this.current]);
    out.byte(Opcode.end).byte(Opcode.unreachable);
    this.exits();
    const body = out.byte(Opcode.end).finish();
    body.set(localsOf(this.usesOnlyIntegers));
    return body;
  }

  private charge(): void {
    this.i32(0);
    this.load(Control.budget);
    this.get(Local.depth).byte(ARITHMETIC.or.i32);
    this.i32(0).byte(ARITHMETIC.lt.i32);
    this.open(Opcode.if);
    this.i32(NOT_A_CALL);
    this.leaveThrough(regionServices.interpret);
    this.out.byte(Opcode.end);
    this.load(Control.budget);
    this.i32(ROUND_COST).byte(ARITHMETIC.sub.i32);
    this.store(Control.budget);
  }

  private exits(): void {
    const { out } = this;
    out.byte(Opcode.end).byte(Opcode.localTee).byte(Local.scratch);
    this.i32(~BAILED).byte(ARITHMETIC.and.i32).byte(Opcode.extendUnsigned);
    this.i64(this.source.page.address).byte(Opcode.i64Add).byte(Opcode.localSet).byte(Local.pc);
    this.i32(AFTER_BAIL);
    this.i32(NOT_A_CALL);
    this.get(Local.scratch);
    this.i32(BAILED).byte(ARITHMETIC.and.i32).byte(Opcode.select);
    this.leaveThrough(regionServices.interpret);

    out.byte(Opcode.end);
    this.get(Local.pc);
    this.get(Local.expected).byte(ARITHMETIC.eq.i64);
    this.open(Opcode.if);
    this.i32(0).byte(Opcode.return).byte(Opcode.end);
    for (const service of [regionServices.dispatch, regionServices.dispatchIndirect]) {
      out.byte(Opcode.end);
      this.i32(NOT_A_CALL);
      this.leaveThrough(service);
    }
    out.byte(Opcode.end);
    this.i32(1);
  }

  private block(start: number): void {
    const { out, source, checks } = this;
    out.byte(Opcode.end);
    this.count(start);
    this.isConditionSettled = false;
    let address = start;
    let length = 0;
    let template: Template | null = null;
    let step = source.stepAt(address);
    while (step) {
      template = source.templateFor(step);
      if (template) this.fill(template, step);
      else this.interpret(step);
      length += template ? 1 : 0;
      address = step.next;
      if (step.row.flow || this.numbers.has(address) || source.hasRegionAt(address)) break;
      step = source.stepAt(address);
    }
    if (source.countsInstructions) this.countInstructions(length);
    if (step && template?.ending) this.branch(template.ending, step);
    if (!template?.ending?.isCertain || template.ending.kind === 'call') this.goTo(address);
    while (checks.length > 0) {
      const offset = checks.pop() as number;
      out.byte(Opcode.end);
      this.i32(offset);
      this.branchOut(Opcode.br, Around.interpret);
    }
  }

  /** A slot that leads to a region counts as hot too. */
  private count(start: number): void {
    const { page, hotCount } = this.source;
    this.load(page.slotOf(start)).byte(Opcode.localTee).byte(Local.scratch);
    this.i32(hotCount * Slot.countUnit).byte(ARITHMETIC.ltU.i32);
    this.open(Opcode.if);
    this.checks.push(start - page.address);
    this.i32(0);
    this.get(Local.scratch);
    this.i32(Slot.countUnit).byte(ARITHMETIC.add.i32);
    this.store(page.slotOf(start));
  }

  private countInstructions(count: number): void {
    this.i32(0);
    this.load(Control.compiledInstructions, SCALARS.i64.load);
    this.i64(count).byte(Opcode.i64Add);
    this.store(Control.compiledInstructions, SCALARS.i64.store);
  }

  private fill(template: Template, { bits, address }: Step): void {
    if (template.readsCondition && !this.isConditionSettled) {
      this.load(ThreadLayout.conditionKind);
      this.open(Opcode.if);
      this.invoke(Opcode.callIndirect, regionServices.settleCondition).byte(Opcode.drop).byte(Opcode.end);
      this.isConditionSettled = true;
    }
    fillTemplate(this.out, template, bits, address);
    for (let check = 0; check < template.checks; check++) this.checks.push((address & (PAGE_SIZE - 1)) + BAILED);
    this.usesOnlyIntegers &&= template.usesOnlyIntegers;
    if (template.setsCondition === 'unsettled') this.isConditionSettled = false;
    if (template.setsCondition === 'settled' && !this.isConditionSettled) {
      this.i32(0);
      this.i32(0);
      this.store(ThreadLayout.conditionKind);
      this.isConditionSettled = true;
    }
  }

  private interpret({ address }: Step): void {
    this.i64(address);
    this.invoke(Opcode.callIndirect, regionServices.step);
    this.load(Control.budget);
    this.i32(0).byte(ARITHMETIC.lt.i32).byte(ARITHMETIC.or.i32);
    this.load(ThreadLayout.pc, SCALARS.i64.load).byte(Opcode.localSet).byte(Local.pc);
    this.branchOut(Opcode.brIf, Around.dispatch);
    this.isConditionSettled = true;
  }

  private branch({ kind, isCertain, relative }: Ending, { address, next, bits }: Step): void {
    const target = relative && address + readField(bits, relative) * 2;
    if (target === undefined) {
      this.out.byte(Opcode.localSet).byte(Local.pc);
      if (kind !== 'return') this.noteSource(address);
    }
    if (kind === 'call') this.call(target, next);
    else if (target === undefined)
      this.branchOut(isCertain ? Opcode.br : Opcode.brIf, kind === 'return' ? Around.return : Around.indirect);
    else if (isCertain) this.goTo(target);
    else this.goToIf(target);
  }

  private noteSource(address: number): void {
    this.i32(0);
    this.i64(address);
    this.store(Control.secondArgument, SCALARS.i64.store);
  }

  private call(target: number | undefined, returnAddress: number): void {
    const service = target === undefined ? regionServices.dispatchIndirect : regionServices.dispatch;
    this.i32(ROOT_ENTRY);
    if (target === undefined) this.get(Local.pc);
    else this.i64(target);
    this.i64(returnAddress);
    this.get(Local.depth);
    this.i32(1).byte(ARITHMETIC.sub.i32);
    this.invoke(Opcode.callIndirect, service);
    this.branchOut(Opcode.brIf, Around.leave);
  }

  private goToIf(target: number): void {
    const number = this.numbers.get(target) ?? -1;
    if (number > this.current) {
      this.out.byte(Opcode.brIf).unsigned(this.depthOf(number));
      return;
    }
    this.open(Opcode.if);
    this.checks.push(0);
    this.goTo(target);
    this.checks.pop();
    this.out.byte(Opcode.end);
  }

  private goTo(target: number): void {
    const number = this.numbers.get(target);
    if (number !== undefined && number > this.current) {
      this.out.byte(Opcode.br).unsigned(this.depthOf(number));
      return;
    }
    this.i64(target).byte(Opcode.localSet).byte(Local.pc);
    if (number !== undefined)
      this.i32(number + 1)
        .byte(Opcode.localSet)
        .byte(Local.entry);
    this.branchOut(Opcode.br, number === undefined ? Around.dispatch : Around.top);
  }

  /** How many labels lie between here and that of a later block. */
  private depthOf(number: number): number {
    return this.checks.length + number - this.current - 1;
  }

  private branchOut(opcode: number, level: number): void {
    this.out.byte(opcode).unsigned(this.depthOf(this.source.starts.length) + level);
  }

  /** The entry must be on the stack. */
  private leaveThrough(service: Callee): void {
    for (const local of [Local.pc, Local.expected, Local.depth]) this.get(local);
    this.invoke(Opcode.returnCallIndirect, service);
  }

  private invoke(opcode: number, { slot, index }: Callee): ByteWriter {
    return this.i32(slot as number)
      .byte(opcode)
      .byte(index)
      .byte(0);
  }

  private open(opcode: number): void {
    this.out.byte(opcode).byte(NO_RESULT);
  }

  private get(local: number): ByteWriter {
    return this.out.byte(Opcode.localGet).byte(local);
  }

  private i32(value: number): ByteWriter {
    return this.out.byte(Opcode.i32Const).signed(value);
  }

  private i64(value: number): ByteWriter {
    writeAddress(this.out.byte(Opcode.i64Const), value);
    return this.out;
  }

  private load(address: number, opcode: number = SCALARS.i32.load): ByteWriter {
    return this.i32(0).byte(opcode).byte(0).unsigned(address);
  }

  /** A zero and the value must be on the stack. */
  private store(address: number, opcode: number = SCALARS.i32.store): void {
    this.out.byte(opcode).byte(0).unsigned(address);
  }
}
