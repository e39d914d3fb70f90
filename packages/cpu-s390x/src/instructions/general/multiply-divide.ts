import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction } from '../../definition/instruction.js';
import type { GeneralRegister } from '../../definition/register-operands.js';
import type { I64, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RIa, RILa, RR, RRE, RRFa, RXa, RXYa } from '../formats.js';
import { RREPair, RRFaPair, RXYaPair } from './formats.js';
import { type Action, at2, binary, i2, inFacility, r1, r2, r3, type Source, signExtended } from './operands.js';
import { divideWide, signedProductHigh, unsignedProductHigh } from './wide.js';

const RRPair = { ...RR, r1: RXYaPair.r1 };
const RXaPair = { ...RXa, r1: RXYaPair.r1 };

type Pair = { readonly r1: GeneralRegister };
type Sign = 'signed' | 'unsigned';

const MOST_NEGATIVE = -(2n ** 63n);

const extend = (value: Value<Integer>, sign: Sign): I64 =>
  sign === 'signed' ? value.signExtend() : value.zeroExtend();

const multiplySingle = binary((left, right) => ({ result: left.mul(right) }));

const multiplySingleWithCondition = binary((left, right) => {
  const result = left.mul(right);
  const [wideLeft, wideRight, wideResult] = [left.signExtend(), right.signExtend(), result.signExtend()];
  const overflows =
    left.type === 'i32'
      ? wideLeft.mul(wideRight).ne(wideResult)
      : signedProductHigh(wideLeft, wideRight).ne(wideResult.shrS(63));
  return { result, condition: condition.codeWithOverflow(overflows.select(3, result.gt(0).shl(1).or(result.lt(0)))) };
});

const oddRegister: Source<Pair, 'i64'> = { read: (_build, { r1 }) => r1.plus(1).whole.get() };

function multiplyWords<Needs>(sign: Sign, source: Source<Needs, 'i32'>): Action<Needs & Pair> {
  return (build, operands) => {
    const product = extend(operands.r1.plus(1).low.get(), sign).mul(extend(source.read(build, operands), sign));
    r1.lowPair.locate(build, operands).set(product);
  };
}

function multiplyDoublewords<A, B>(
  sign: Sign,
  first: Source<A, 'i64'>,
  second: Source<B, 'i64'>,
): Action<A & B & Pair> {
  return (build, operands) => {
    const [left, right] = [first.read(build, operands), second.read(build, operands)];
    operands.r1.whole.set((sign === 'signed' ? signedProductHigh : unsignedProductHigh)(left, right));
    operands.r1.plus(1).whole.set(left.mul(right));
  };
}

function signedQuotient(build: Builder, dividend: I64, divisor: I64): I64 {
  build.raiseIf(divisor.isZero().or(divisor.eq(-1).and(dividend.eq(MOST_NEGATIVE))), Interruption.fixedPointDivide);
  return dividend.div(divisor);
}

function divideWords<Needs>(sign: Sign, source: Source<Needs, 'i32'>): Action<Needs & Pair> {
  return (build, operands) => {
    const divisor = extend(source.read(build, operands), sign);
    const dividend = r1.lowPair.read(build, operands);
    if (sign === 'unsigned') build.raiseIf(dividend.shrU(32).geU(divisor), Interruption.fixedPointDivide);
    const quotient = sign === 'signed' ? signedQuotient(build, dividend, divisor) : dividend.divU(divisor);
    if (sign === 'signed') build.raiseIf(quotient.ne(quotient.low().signExtend()), Interruption.fixedPointDivide);
    operands.r1.low.set(dividend.low().sub(quotient.low().mul(divisor.low())));
    operands.r1.plus(1).low.set(quotient.low());
  };
}

function setRemainderAndQuotient(even: GeneralRegister, dividend: I64, divisor: I64, quotient: I64): void {
  even.whole.set(dividend.sub(quotient.mul(divisor)));
  even.plus(1).whole.set(quotient);
}

function divideSingle<Needs>(source: Source<Needs, 'i64'>): Action<Needs & Pair> {
  return (build, operands) => {
    const [divisor, dividend] = [source.read(build, operands), oddRegister.read(build, operands)];
    setRemainderAndQuotient(operands.r1, dividend, divisor, signedQuotient(build, dividend, divisor));
  };
}

function divideQuadword<Needs>(source: Source<Needs, 'i64'>): Action<Needs & Pair> {
  return (build, operands) => {
    const divisor = source.read(build, operands);
    const [high, low] = [operands.r1.whole.get(), oddRegister.read(build, operands)];
    build.raiseIf(high.geU(divisor), Interruption.fixedPointDivide);
    const quotient = build.choose(
      high.isZero(),
      () => low.divU(divisor),
      () => divideWide(high, low, divisor),
    );
    setRemainderAndQuotient(operands.r1, low, divisor, quotient);
  };
}

export function multiplyAndDivideInstructions(): Instruction[] {
  return [
    instruction('MSR', 0xb252, RRE, multiplySingle(r1.low, r2.low)),
    instruction('MSGR', 0xb90c, RRE, multiplySingle(r1.whole, r2.whole)),
    instruction('MSGFR', 0xb91c, RRE, multiplySingle(r1.whole, signExtended(r2.low))),
    instruction('MS', 0x71, RXa, multiplySingle(r1.low, at2('i32'))),
    instruction('MSY', 0xe351, RXYa, multiplySingle(r1.low, at2('i32'))),
    instruction('MSG', 0xe30c, RXYa, multiplySingle(r1.whole, at2('i64'))),
    instruction('MSGF', 0xe31c, RXYa, multiplySingle(r1.whole, signExtended(at2('i32')))),
    instruction('MH', 0x4c, RXa, multiplySingle(r1.low, at2('s16'))),
    instruction('MHI', 0xa7c, RIa, multiplySingle(r1.low, i2)),
    instruction('MGHI', 0xa7d, RIa, multiplySingle(r1.whole, signExtended(i2))),
    instruction('MR', 0x1c, RRPair, multiplyWords('signed', r2.low)),
    instruction('M', 0x5c, RXaPair, multiplyWords('signed', at2('i32'))),
    instruction('MLR', 0xb996, RREPair, multiplyWords('unsigned', r2.low)),
    instruction('ML', 0xe396, RXYaPair, multiplyWords('unsigned', at2('i32'))),
    instruction('MLGR', 0xb986, RREPair, multiplyDoublewords('unsigned', oddRegister, r2.whole)),
    instruction('MLG', 0xe386, RXYaPair, multiplyDoublewords('unsigned', oddRegister, at2('i64'))),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('MHY', 0xe37c, RXYa, multiplySingle(r1.low, at2('s16'))),
      instruction('MSFI', 0xc21, RILa, multiplySingle(r1.low, i2)),
      instruction('MSGFI', 0xc20, RILa, multiplySingle(r1.whole, signExtended(i2))),
      instruction('MFY', 0xe35c, RXYaPair, multiplyWords('signed', at2('i32'))),
    ]),
    ...inFacility(Facility.miscellaneous2, [
      instruction('MGH', 0xe33c, RXYa, multiplySingle(r1.whole, signExtended(at2('s16')))),
      instruction('MSRKC', 0xb9fd, RRFa, multiplySingleWithCondition(r1.low, r2.low, r3.low)),
      instruction('MSGRKC', 0xb9ed, RRFa, multiplySingleWithCondition(r1.whole, r2.whole, r3.whole)),
      instruction('MSC', 0xe353, RXYa, multiplySingleWithCondition(r1.low, at2('i32'))),
      instruction('MSGC', 0xe383, RXYa, multiplySingleWithCondition(r1.whole, at2('i64'))),
      instruction('MGRK', 0xb9ec, RRFaPair, multiplyDoublewords('signed', r2.whole, r3.whole)),
      instruction('MG', 0xe384, RXYaPair, multiplyDoublewords('signed', oddRegister, at2('i64'))),
    ]),

    instruction('DR', 0x1d, RRPair, divideWords('signed', r2.low)),
    instruction('D', 0x5d, RXaPair, divideWords('signed', at2('i32'))),
    instruction('DLR', 0xb997, RREPair, divideWords('unsigned', r2.low)),
    instruction('DL', 0xe397, RXYaPair, divideWords('unsigned', at2('i32'))),
    instruction('DLGR', 0xb987, RREPair, divideQuadword(r2.whole)),
    instruction('DLG', 0xe387, RXYaPair, divideQuadword(at2('i64'))),
    instruction('DSGR', 0xb90d, RREPair, divideSingle(r2.whole)),
    instruction('DSGFR', 0xb91d, RREPair, divideSingle(signExtended(r2.low))),
    instruction('DSG', 0xe30d, RXYaPair, divideSingle(at2('i64'))),
    instruction('DSGF', 0xe31d, RXYaPair, divideSingle(signExtended(at2('i32')))),
  ];
}
