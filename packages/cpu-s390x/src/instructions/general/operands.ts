import type { Builder, Span } from '../../definition/builder.js';
import type { Condition } from '../../definition/conditions.js';
import type { Instruction } from '../../definition/instruction.js';
import type { GeneralRegister } from '../../definition/register-operands.js';
import type { Place } from '../../ir/code.js';
import { SCALARS, type TypeOf } from '../../ir/opcodes.js';
import type { I32, I64, Integer, Value } from '../../ir/value.js';
import { Interruption } from '../../program-interruption.js';
import { joinHalves } from '../../state/views.js';

/**
 * Where an integer comes from. `Needs` names the operands it looks at, so a row whose format lacks them, or whose
 * operands differ in width, does not type-check.
 */
export interface Source<Needs, Type extends Integer = Integer> {
  readonly read: (build: Builder, operands: Needs) => Value<Type>;
}

/** Where an integer can also go. */
export interface Target<Needs, Type extends Integer = Integer> extends Source<Needs, Type> {
  readonly locate: (build: Builder, operands: Needs) => Place<Type>;
}

/** Semantics that fit any format with these operands. */
export type Action<Needs> = (build: Builder, operands: Needs) => void;

export type IntegerScalar = 'u8' | 's8' | 'u16' | 's16' | 'i32' | 'i64';

function targetAt<Needs, Type extends Integer>(locate: Target<Needs, Type>['locate']): Target<Needs, Type> {
  return { locate, read: (build, operands) => locate(build, operands).get() };
}

/** The 64 bits that the low halves of an even-odd pair make. */
function lowHalves(even: GeneralRegister): Place<'i64'> {
  const odd = even.plus(1);
  return {
    get: () => joinHalves(even.low.get(), odd.low.get()),
    set(input) {
      const value = even.number.code.input('i64', input);
      even.low.set(value.high());
      odd.low.set(value.low());
    },
  };
}

type HasRegister<Name extends string> = Readonly<Record<Name, GeneralRegister>>;

interface RegisterParts<Needs> {
  readonly low: Target<Needs, 'i32'>;
  readonly high: Target<Needs, 'i32'>;
  readonly whole: Target<Needs, 'i64'>;
  readonly lowPair: Target<Needs, 'i64'>;
}

function register<Name extends string>(name: Name): RegisterParts<HasRegister<Name>> {
  return {
    low: targetAt((_build, operands) => operands[name].low),
    high: targetAt((_build, operands) => operands[name].high),
    whole: targetAt((_build, operands) => operands[name].whole),
    lowPair: targetAt((_build, operands) => lowHalves(operands[name])),
  };
}

export const r1 = register('r1');
export const r2 = register('r2');
export const r3 = register('r3');

export const i2: Source<{ readonly i2: I32 }, 'i32'> = { read: (_build, operands) => operands.i2 };

/** Like `reach`, for an operand that must lie on a boundary of its own size. */
export function reachAligned(build: Builder, address: I64, size: number, access: 'read' | 'write'): Span {
  requireAlignment(build, address, size);
  return build.reach(address, size, access);
}

export function requireAlignment(build: Builder, address: I64, size: number): void {
  build.raiseIf(address.low().and(size - 1), Interruption.specification);
}

type Storage<Name extends string> = <Kind extends IntegerScalar>(
  kind: Kind,
  boundary?: 'aligned',
) => Target<Readonly<Record<Name, I64>>, TypeOf<Kind>>;

function storageAt<Name extends string>(name: Name): Storage<Name> {
  return (kind, boundary) => {
    const { size } = SCALARS[kind];
    const reach = (build: Builder, address: I64, access: 'read' | 'write'): Span =>
      boundary ? reachAligned(build, address, size, access) : build.reach(address, size, access);
    return {
      read: (build, operands) => reach(build, operands[name], 'read').load(kind),
      locate(build, operands) {
        const span = reach(build, operands[name], 'write');
        return { get: () => span.load(kind), set: (value) => span.store(kind, value) };
      },
    };
  };
}

/** The storage at the first, and at the second, operand's address. */
export const at1 = storageAt('a1');
export const at2 = storageAt('a2');

export function mapped<Needs, From extends Integer, To extends Integer>(
  source: Source<Needs, From>,
  map: (value: Value<From>) => Value<To>,
): Source<Needs, To> {
  return { read: (build, operands) => map(source.read(build, operands)) };
}

export function signExtended<Needs>(source: Source<Needs, 'i32'>): Source<Needs, 'i64'> {
  return mapped(source, (value) => value.signExtend());
}

export function zeroExtended<Needs>(source: Source<Needs, 'i32'>): Source<Needs, 'i64'> {
  return mapped(source, (value) => value.zeroExtend());
}

export interface Outcome<Type extends Integer> {
  readonly result: Value<Type>;
  readonly condition?: Condition;
}

export type Operation = <Type extends Integer>(left: Value<Type>, right: Value<Type>, build: Builder) => Outcome<Type>;

/** With one source the target is also the left operand; with two it is only written. */
export type Binary = <Type extends Integer, A, B, C>(
  target: Target<A, Type>,
  first: Source<B, NoInfer<Type>>,
  second?: Source<C, NoInfer<Type>>,
) => Action<A & B & C>;

export function finish<Type extends Integer>(build: Builder, place: Place<Type>, outcome: Outcome<Type>): void {
  place.set(outcome.result);
  if (outcome.condition) build.setCondition(outcome.condition);
}

export function binary(operation: Operation): Binary {
  return (target, first, second) => (build, operands) => {
    const value = first.read(build, operands);
    const right = second?.read(build, operands);
    const place = target.locate(build, operands);
    finish(build, place, right ? operation(value, right, build) : operation(place.get(), value, build));
  };
}

export type Unary = <Type extends Integer, A, B>(
  target: Target<A, Type>,
  source: Source<B, NoInfer<Type>>,
) => Action<A & B>;

export function unary(operation: <Type extends Integer>(value: Value<Type>, build: Builder) => Outcome<Type>): Unary {
  return (target, source) => (build, operands) => {
    const outcome = operation(source.read(build, operands), build);
    finish(build, target.locate(build, operands), outcome);
  };
}

export function inFacility(facility: number, rows: readonly Instruction[]): Instruction[] {
  return rows.map((row) => ({ ...row, facility }));
}
