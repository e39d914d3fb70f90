import { type Condition, condition } from '../definition/conditions.js';
import { StoredKind } from '../interpreter/loop.js';
import type { Code } from '../ir/code.js';
import { simd } from '../ir/simd.js';
import type { I32, Value } from '../ir/value.js';
import { regionServices } from '../runtime/signatures.js';
import { ThreadLayout } from '../state/layout.js';
import { joinHalves, LONG_FLOAT, narrow, overlay, VECTOR, type View, WORD } from '../state/views.js';

/** What is known of one register: the value of one view, over what is known of the wider ones. */
interface Known {
  readonly view: View;
  readonly value: Value;
  readonly wasWritten: boolean;
  readonly under: Known | undefined;
}

/** Gives the value that a register had where paths joined. */
export interface Origin {
  resolve(register: number, view: View): Value;
}

/** Numbers the registers that a region uses, so that a cache is a short array. */
export class RegisterNumbers {
  readonly offsets: number[] = [];
  private readonly numbers = new Map<number, number>();

  of(offset: number): number {
    let number = this.numbers.get(offset);
    if (number === undefined) {
      number = this.offsets.push(offset) - 1;
      this.numbers.set(offset, number);
    }
    return number;
  }
}

const LARGEST_STORED_CONSTANT = 2 ** (31 - StoredKind.constantShift) - 1;

/**
 * The guest's registers at one point of compiled code. Memory holds them as they were at the last checkpoint, so
 * code that cannot go on simply leaves, and the interpreter starts again from there.
 */
export class RegisterCache {
  /** Where the values of registers that are not known here come from; if nowhere, from memory. */
  origin: Origin | undefined = undefined;
  private known: (Known | undefined)[] = [];
  /** The widest view of each register that memory does not have yet. */
  private dirty: (View | undefined)[] = [];
  private condition: Condition | undefined = undefined;
  private isConditionDirty = false;
  private storedKind: number | undefined = undefined;

  constructor(
    private readonly code: Code,
    private readonly numbers: RegisterNumbers,
  ) {}

  get dirtyCount(): number {
    let count = +this.isConditionDirty;
    for (const view of this.dirty) if (view) count++;
    return count;
  }

  clone(): RegisterCache {
    const copy = new RegisterCache(this.code, this.numbers);
    copy.origin = this.origin;
    copy.known = this.known.slice();
    copy.dirty = this.dirty.slice();
    copy.condition = this.condition;
    copy.isConditionDirty = this.isConditionDirty;
    copy.storedKind = this.storedKind;
    return copy;
  }

  /** Forgets what `other` does not know in the same way. Both must be flushed. */
  intersect(other: RegisterCache): void {
    this.known = this.known.map((known, register) => (known === other.known[register] ? known : undefined));
    if (this.condition !== other.condition) this.condition = undefined;
    if (this.storedKind !== other.storedKind) this.storedKind = undefined;
  }

  /** Forgets all, so that `origin` answers. The cache must be flushed. */
  restart(origin: Origin | undefined): void {
    this.origin = origin;
    this.known = [];
    this.condition = undefined;
    this.storedKind = undefined;
  }

  read(register: number, view: View): Value {
    const known = this.known[register];
    const value = this.readFrom(known, register, view);
    if (!known || known.view.size < view.size) {
      this.known[register] = { view, value, wasWritten: known?.wasWritten ?? false, under: undefined };
    }
    return value;
  }

  write(register: number, view: View, value: Value): void {
    let under = this.known[register];
    if (under?.value === value) return;
    while (under && under.view.size <= view.size) under = under.under;
    this.known[register] = { view, value, wasWritten: true, under };
    if ((this.dirty[register]?.size ?? 0) < view.size) this.dirty[register] = view;
  }

  getCondition(): Condition {
    const { code } = this;
    if (!this.condition) {
      const settled = code.choose(
        code.load('i32', ThreadLayout.conditionKind),
        () => code.call(regionServices.settleCondition),
        () => code.load('i32', ThreadLayout.conditionLeft),
      );
      this.condition = condition.code(settled);
      this.storedKind = undefined;
    }
    return this.condition;
  }

  setCondition(next: Condition): void {
    this.condition = next;
    this.isConditionDirty = true;
  }

  /** Brings memory up to date. */
  flush(): void {
    const { dirty } = this;
    for (let register = 0; register < dirty.length; register++) {
      const view = dirty[register];
      if (view) this.code.store(view.type, this.numbers.offsets[register] + view.offset, this.read(register, view));
    }
    this.dirty = [];
    if (this.isConditionDirty) this.storeCondition(this.condition as Condition);
    this.isConditionDirty = false;
  }

  private storeCondition({ kind, left, right }: Condition): void {
    const { code } = this;
    const constant = kind.type === 'i32' || kind.type === 'i64' ? right.constant : undefined;
    const ridesAlong = constant !== undefined && Math.abs(constant) <= LARGEST_STORED_CONSTANT;
    const withConstant =
      ridesAlong && kind.id !== 0 ? StoredKind.hasConstant | (constant << StoredKind.constantShift) : 0;
    const stored = kind.id | withConstant;
    code.store(kind.type, ThreadLayout.conditionLeft, left);
    if (!ridesAlong) code.store(kind.type, ThreadLayout.conditionRight, right);
    if (stored !== this.storedKind) code.store('i32', ThreadLayout.conditionKind, stored);
    this.storedKind = stored;
  }

  private readFrom(known: Known | undefined, register: number, view: View): Value {
    if (!known) return this.origin?.resolve(register, view) ?? this.load(register, view);
    if (known.view === view) return known.value;
    if (known.view.size > view.size) return narrow(known.value, view);
    if (!known.wasWritten) return this.readFrom(known.under, register, view);
    if (!known.under && !this.origin) {
      // Loading bytes that a narrower store just wrote would stall the host, so only the others are loaded.
      const offset = this.numbers.offsets[register];
      if (known.view === WORD) return joinHalves(this.code.load('i32', offset + WORD.size), known.value as I32);
      if (known.view === LONG_FLOAT && view === VECTOR) {
        return overlay(simd.splat('f64x2', this.code.load('f64', offset)), known.value);
      }
    }
    return overlay(this.readFrom(known.under, register, view), known.value);
  }

  private load(register: number, view: View): Value {
    return this.code.load(view.type, this.numbers.offsets[register] + view.offset);
  }
}
