import { type Condition, condition, StoredKind } from '../../definition/conditions.js';
import type { Code } from '../../ir/code.js';
import { simd } from '../../ir/simd.js';
import type { I32, Value } from '../../ir/value.js';
import { ThreadLayout } from '../../state/layout.js';
import { joinHalves, LONG_FLOAT, narrow, overlay, VECTOR, type View, WORD } from '../../state/views.js';
import { Control } from '../runtime/layout.js';
import { regionServices } from '../runtime/signatures.js';

/** What is known of one register: the value of one view, over what is known of the wider ones. */
interface Known {
  readonly view: View;
  readonly value: Value;
  readonly wasWritten: boolean;
  readonly under: Known | undefined;
}

/** A list of the registers that memory does not have yet, each with a view that was written. */
interface Dirty {
  readonly register: number;
  readonly view: View;
  readonly rest: Dirty | undefined;
}

/** Gives the value that a register had where paths joined. */
export interface Origin {
  resolve(register: number, view: View): Value;
}

/** The count of compiled instructions is kept like a register, and lies just after them. */
const REGISTER_WORDS = Control.compiledInstructions / 4 + 1;

/** Numbers the registers that a region uses, so that a cache is a short array. */
export class RegisterNumbers {
  readonly offsets: number[] = [];
  /** By word of the thread's layout, plus one. */
  private readonly numbers = new Uint8Array(REGISTER_WORDS);

  of(offset: number): number {
    this.numbers[offset >> 2] ||= this.offsets.push(offset);
    return this.numbers[offset >> 2] - 1;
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
  private dirty: Dirty | undefined = undefined;
  private condition: Condition | undefined = undefined;
  private isConditionDirty = false;
  private storedKind: number | undefined = undefined;

  constructor(
    private readonly code: Code,
    private readonly numbers: RegisterNumbers,
  ) {}

  get dirtyCount(): number {
    let count = +this.isConditionDirty;
    for (let item = this.dirty; item; item = item.rest) count++;
    return count;
  }

  clone(): RegisterCache {
    const copy = new RegisterCache(this.code, this.numbers);
    copy.origin = this.origin;
    copy.known = this.known.slice();
    copy.dirty = this.dirty;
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
      this.known[register] = { view, value, wasWritten: known?.wasWritten ?? false, under: widerThan(view, known) };
    }
    return value;
  }

  write(register: number, view: View, value: Value): void {
    const known = this.known[register];
    if (known?.value === value) return;
    this.known[register] = { view, value, wasWritten: true, under: widerThan(view, known) };
    let item = this.dirty;
    while (item && item.register !== register) item = item.rest;
    if (!item || item.view.size < view.size)
      this.dirty = { register, view, rest: item ? without(this.dirty, item) : this.dirty };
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
    for (let item = this.dirty; item; item = item.rest) {
      const { register, view } = item;
      this.code.store(view.type, this.numbers.offsets[register] + view.offset, this.read(register, view));
    }
    this.dirty = undefined;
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

function widerThan(view: View, known: Known | undefined): Known | undefined {
  return known && known.view.size <= view.size ? widerThan(view, known.under) : known;
}

function without(list: Dirty | undefined, item: Dirty): Dirty | undefined {
  return list === item
    ? item.rest
    : list && { register: list.register, view: list.view, rest: without(list.rest, item) };
}
