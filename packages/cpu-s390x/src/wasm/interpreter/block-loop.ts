import { PAGE_SIZE } from '@emu390/core';
import type { Span } from '../../definition/builder.js';
import { encodeOpcode, lengthOfInstruction } from '../../definition/encoding.js';
import type { Instruction } from '../../definition/instruction.js';
import type { Code, Place } from '../../ir/code.js';
import type { Label } from '../../ir/node.js';
import type { I32, I64, Input } from '../../ir/value.js';
import { ThreadLayout } from '../../state/layout.js';
import { Control, Outcome } from '../runtime/layout.js';
import { runtime } from '../runtime/signatures.js';
import { DATA_TLBS, type DataAccess, HostSpan, lookUp } from '../runtime/tlb-code.js';
import { InterpretingBuilder } from './handler-builder.js';
import { countInterpreted, handlerIndexOf, LONGEST_INSTRUCTION } from './stepping.js';

/** Where the code of a common row goes when it is done. */
interface Continuations {
  /** To the row's handler, which starts it again. */
  readonly handler: Label;
  goTo(pc: I64, outcome: I32): void;
}

/** Builds the usual case of a row. It raises no fixed-point overflow, so it must not run while those are enabled. */
class CommonRowBuilder extends InterpretingBuilder {
  constructor(
    row: Instruction,
    bits: I64,
    address: I64,
    length: number,
    private readonly continuations: Continuations,
  ) {
    super(bits.code, row, bits, address, address.add(length));
    this.buildRow();
  }

  reach(address: I64, length: Input<'i32'>, access: DataAccess): Span {
    const size = this.i32(length);
    const { misses, host } = lookUp(DATA_TLBS[access], 0, address, this.i32(0), size.zeroExtend());
    this.slowPathIf(misses);
    return new HostSpan(host, size);
  }

  probe(address: I64, length: Input<'i32'>, access: DataAccess): void {
    this.reach(address, length, access);
  }

  raiseIf(condition: I32): void {
    this.slowPathIf(condition);
  }

  slowPathIf(condition: I32): void {
    this.code.branchIf(condition, this.continuations.handler, true);
  }

  supervisorCall(): void {
    this.slowPathIf(this.i32(1));
  }

  execute(): void {
    this.slowPathIf(this.i32(1));
  }

  protected goTo(pc: I64, outcome: I32): void {
    this.continuations.goTo(pc, outcome);
  }
}

export interface BlockResult {
  /** The address of the last instruction. */
  readonly last: I64;
  readonly outcome: I32;
}

/**
 * Interprets from `pc` up to a branch or the end of the page, and moves `pc` on.
 * @param frameEnd The host address where the page's frame ends, or 0 to run one instruction in the slow way.
 */
export function interpretBlock(
  code: Code,
  common: readonly Instruction[],
  pc: Place<'i64'>,
  frameEnd: I32,
): BlockResult {
  const [count, outcome, last] = [
    code.variable(code.i32(0)),
    code.variable(code.i32(Outcome.jump)),
    code.variable(pc.get()),
  ];
  const done = code.open('block');
  const slowly = code.open('block');
  code.branchIf(frameEnd.isZero(), slowly, true);
  // Frames are mirrored, so the cursor, which is where to load eight bytes from, moves down.
  const top = frameEnd.sub(8);
  const cursor = code.variable(
    top.sub(
      pc
        .get()
        .low()
        .and(PAGE_SIZE - 1),
    ),
  );
  const origin = pc.get().and(-PAGE_SIZE).add(top.zeroExtend());
  const lowest = top.sub(PAGE_SIZE - LONGEST_INSTRUCTION);
  const rowOf = (bits: I64): I32 => handlerIndexOf(bits).index;
  // Each row is looked up one instruction early, while the host recovers from mispredicting the jump to the last one.
  const first = code.load('i64', 0, cursor.get());
  const [foreseenBits, foreseenRow] = [code.variable(first), code.variable(rowOf(first))];
  const again = code.open('loop');
  const position = cursor.get();
  const address = origin.sub(position.zeroExtend());
  code.rarely(position.ltU(lowest), () => {
    pc.set(address);
    code.branch(slowly);
  });
  const bits = code.load('i64', 0, position);
  code.rarely(bits.ne(foreseenBits.get()), () => foreseenRow.set(0));
  const rowNumber = foreseenRow.get();
  const lengthOfBits = (): I32 => bits.shrU(62).low().add(3).and(6);
  const following = code.load('i64', 0, position.sub(lengthOfBits()));
  foreseenBits.set(following);
  foreseenRow.set(rowOf(following));
  count.set(count.get().add(1));
  const goTo = (target: I64, how: I32): void => {
    last.set(address);
    pc.set(target);
    outcome.set(how);
    code.branch(done);
  };

  const handler = code.open('block');
  const labels = common.map(() => code.open('block')).reverse();
  code.branchTable(rowNumber, [handler, ...labels], handler);
  for (const row of common) {
    code.end();
    const size = lengthOfInstruction(encodeOpcode(row.opcode) as number);
    new CommonRowBuilder(row, bits, address, size, { handler, goTo });
    // With a constant, the next round need not wait for this one's loads.
    cursor.set(position.sub(size));
    code.branch(again);
  }
  code.end();

  const length = lengthOfBits();
  cursor.set(position.sub(length));
  const next = address.add(length.zeroExtend());
  code.store('i64', ThreadLayout.pc, address);
  const handled = code.call(runtime.callHandler, bits, address, next);
  code.when(handled, () => goTo(code.load('i64', ThreadLayout.pc), handled));
  code.rarely(code.load('i32', Control.budget).lt(0), () => goTo(next, code.i32(Outcome.jump)));
  code.branch(again);
  code.end();

  code.end();
  last.set(pc.get());
  outcome.set(code.call(runtime.step, pc.get()));
  pc.set(code.load('i64', ThreadLayout.pc));
  code.end();
  countInterpreted(code, count.get());
  return { last: last.get(), outcome: outcome.get() };
}
