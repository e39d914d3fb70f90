import { Form, GuestOpcode, type Operation } from '@emu390/cpu-s390x/back-end';
import { Area, field } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Label, type Memory, NO_REGISTER, opposite, type Register } from '../x64/operands.js';
import { Accesses, ANY_GENERAL } from './accesses.js';
import { test } from './conditions.js';
import type { Encoder } from './encoder.js';
import { immediateOf, isConstant, isIntegral, isRead, isWrite, Op, widthOf } from './operation.js';
import { ruleFor } from './rules.js';
import { IN_MEMORY, NOWHERE, Values } from './values.js';

const { copy: COPY, reverseBytes: REVERSE_BYTES, if: IF, else: ELSE, loop: LOOP, br: BRANCH } = Op;

/** A branch, a block or a loop that is open. */
interface Construct {
  /** What the operations that branch to it call it. */
  readonly name: unknown;
  /** Its end, or the start of a loop. */
  label: Label;
  readonly isLoop: boolean;
  /** For what lies in the cold section, where the hot one goes on. */
  readonly rejoin: Label | undefined;
  /** The values from before a loop, which must last until it ends. */
  readonly kept: readonly Operation[];
}

const NONE: readonly Operation[] = [];

/** Turns the operations of one instruction into machine code. A value is computed as late as it can be. */
export abstract class Lowering implements Encoder {
  readonly values: Values;
  protected readonly accesses: Accesses;
  private operations: readonly Operation[] = NONE;
  private readonly constructs: Construct[] = [];
  private hasConstructs = false;
  private writesConditionally = false;
  /** Loads that wait for the statement after them, which is their only user. */
  private readonly lateLoads: Operation[] = [];

  constructor(
    readonly asm: Assembler,
    generalPool: number,
    inWindow: boolean,
    keepsCopies: boolean,
    spills: number = Area.spills,
  ) {
    this.values = new Values(asm, generalPool, spills, keepsCopies);
    this.accesses = new Accesses(this, inWindow);
  }

  /** Gives a read of the thread's registers its place. */
  protected abstract read(operation: Operation): void;
  protected abstract write(operation: Operation): void;
  /** The guest's operations that are no accesses. */
  protected abstract guestStatement(operation: Operation): void;
  /** @returns Whether it has computed the value. */
  protected abstract computeSpecially(operation: Operation, hint: Register): boolean;

  compute(value: Operation, hint: Register = NO_REGISTER): void {
    if (value.local !== NOWHERE || value.form === Form.constant || this.computeSpecially(value, hint)) return;
    const { opcode } = value;
    if (opcode === GuestOpcode.load) this.accesses.load(value, hint);
    else if (opcode !== REVERSE_BYTES || !this.accesses.loadReversed(value, hint)) ruleFor(opcode)(this, value, hint);
  }

  lower(operations: readonly Operation[]): void {
    this.values.reset();
    this.operations = operations;
    this.plan(operations);
    for (let index = 0; index < operations.length; index++) {
      const operation = operations[index];
      const { form } = operation;
      if (form === Form.pure) {
        // Without branches, the first use is as good a place as any.
        if (this.hasConstructs && operation.uses > 1) this.compute(operation);
      } else if (form === Form.pinned) {
        if (operation.uses > 0) this.pinned(operation);
      } else if (form === Form.effect) {
        this.effect(operation);
      } else {
        this.control(operation);
      }
    }
  }

  /** Stores `width` bytes of a computed value, and releases it. @returns The register that it came from, if any. */
  protected storeValue(target: Memory, value: Operation, width: number): Register {
    const { asm, values } = this;
    const immediate = width === 16 ? undefined : immediateOf(value, width as 4 | 8);
    const isInVector = width === 16 || values.isInVector(value);
    const source = immediate !== undefined ? NO_REGISTER : isInVector ? values.vector(value) : values.general(value);
    if (immediate === undefined) values.move(target, source, width);
    else asm.movImmediate(width as 4 | 8, target, immediate);
    values.release(value);
    values.unlock();
    return source;
  }

  private plan(operations: readonly Operation[]): void {
    const { lateLoads } = this;
    if (lateLoads.length > 0) lateLoads.length = 0;
    this.hasConstructs = this.writesConditionally = false;
    let depth = 0;
    let lastLoad: Operation | undefined;
    let stores = false;
    let assigns = false;
    for (let index = 0; index < operations.length; index++) {
      const operation = operations[index];
      const { form, opcode } = operation;
      operation.uses = 0;
      operation.local = NOWHERE;
      if (form < Form.effect) {
        // An integer division stays where it is, and so must what it uses.
        if (form === Form.pinned && !isRead(operation)) lastLoad = undefined;
        continue;
      }
      if (form === Form.assign) {
        const variable = (operation.extra as Operation[])[0];
        variable.local = NOWHERE;
        assigns = true;
      } else {
        useAll(operation.args);
      }
      if (lastLoad && lastLoad.uses > 0 && form === Form.effect && opcode !== ELSE) lateLoads.push(lastLoad);
      lastLoad = opcode === GuestOpcode.load ? operation : undefined;
      stores ||= opcode === GuestOpcode.store;
      if (form === Form.open) this.hasConstructs = ++depth > 0;
      else if (form === Form.end) depth--;
      else if (depth > 0 && isWrite(operation)) this.writesConditionally = true;
    }
    if (assigns) countAssignments(operations);
    for (let index = 0; stores && index < operations.length; index++) {
      if (operations[index].opcode === GuestOpcode.store) this.accesses.planCopy(operations[index]);
    }
  }

  private pinned(operation: Operation): void {
    if (isRead(operation)) {
      this.read(operation);
    } else if (operation.opcode !== COPY) {
      this.compute(operation);
    } else {
      const { values } = this;
      const target = isIntegral(operation) ? values.takeGeneral() : values.takeVector();
      values.copyTo(target, operation.args[0]);
      values.release(operation.args[0]);
      values.hold(operation, target);
    }
  }

  private effect(operation: Operation): void {
    const { opcode } = operation;
    if (opcode === GuestOpcode.load) {
      if (operation.uses !== 1 || !this.lateLoads.includes(operation)) this.compute(operation);
    } else if (opcode === GuestOpcode.store) {
      this.accesses.store(operation);
    } else if (isWrite(operation)) {
      this.write(operation);
    } else if (opcode === ELSE) {
      const construct = this.constructs[this.constructs.length - 1];
      const otherwise = construct.label;
      construct.label = new Label();
      this.asm.jmp(construct.label);
      this.asm.bind(otherwise);
    } else {
      this.guestStatement(operation);
    }
  }

  private control(operation: Operation): void {
    const { asm } = this;
    const { form, opcode, args } = operation;
    if (form === Form.assign) {
      this.assign((operation.extra as Operation[])[0], args[0]);
    } else if (form === Form.open) {
      this.open(operation);
    } else if (form === Form.end) {
      this.close();
    } else {
      const name = (operation.extra as unknown[])[0];
      const { label } = this.constructs.find((construct) => construct.name === name) as Construct;
      if (opcode === BRANCH) asm.jmp(label);
      else asm.jumpIf(test(this, args[0]), label);
    }
  }

  private assign(variable: Operation, value: Operation): void {
    if (variable.uses === 0) return;
    const { values } = this;
    this.compute(value, isIntegral(variable) ? ANY_GENERAL : NO_REGISTER);
    if (variable.local === NOWHERE) values.settleVariable(variable);
    if (variable.local >= IN_MEMORY) {
      this.storeValue(field(variable.local - IN_MEMORY), value, widthOf(variable));
    } else {
      values.copyTo(variable.local, value);
      values.release(value);
    }
    values.release(variable);
  }

  private open({ opcode, args, immediate, extra }: Operation): void {
    const { asm, values } = this;
    const condition = opcode === IF ? test(this, args[0]) : 0;
    if (this.writesConditionally && values.depth === 0) values.evictAll();
    values.makeRoom(opcode === LOOP);
    values.depth++;
    const label = new Label();
    const isLoop = opcode === LOOP;
    const rejoin = opcode === IF && immediate && !asm.isCold ? label : undefined;
    if (rejoin) {
      const start = new Label();
      asm.jumpIf(condition, start);
      asm.bind(rejoin);
      asm.switchSection();
      asm.bind(start);
    } else if (opcode === IF) {
      asm.jumpIf(opposite(condition), label);
    } else if (isLoop) {
      asm.bind(label);
    }
    const kept = isLoop ? this.liveValues() : NONE;
    for (const value of kept) value.uses++;
    this.constructs.push({ name: (extra as unknown[])[0], label, isLoop, rejoin, kept });
  }

  private close(): void {
    const { asm, values } = this;
    const { label, isLoop, rejoin, kept } = this.constructs.pop() as Construct;
    values.depth--;
    for (const value of kept) values.release(value);
    if (rejoin) {
      asm.jmp(rejoin);
      asm.switchSection();
    } else if (!isLoop) {
      asm.bind(label);
    }
  }

  private liveValues(): Operation[] {
    const all = this.operations.map((each) => (each.form === Form.assign ? (each.extra as Operation[])[0] : each));
    return all.filter((value) => value.local !== NOWHERE && value.uses > 0);
  }
}

function useAll(values: readonly Operation[]): void {
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    if (!isConstant(value) && value.uses++ === 0 && value.form !== Form.effect) useAll(value.args);
  }
}

/** An assignment counts only if its variable is read, which another assignment may be the first to do. */
function countAssignments(operations: readonly Operation[]): void {
  let waiting = operations.filter(({ form }) => form === Form.assign);
  for (let before = Number.POSITIVE_INFINITY; waiting.length < before; ) {
    before = waiting.length;
    waiting = waiting.filter(({ extra, args }) => {
      const variable = (extra as Operation[])[0];
      if (variable.uses === 0) return true;
      variable.uses++;
      useAll(args);
      return false;
    });
  }
}
