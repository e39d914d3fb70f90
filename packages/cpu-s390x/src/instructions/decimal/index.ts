import type { Instruction } from '../../definition/instruction.js';
import { DECIMAL32, DECIMAL64, DECIMAL128 } from '../../ieee/decimal-format.js';
import { editingInstructions } from './editing.js';
import { floatArithmeticInstructions } from './float-arithmetic.js';
import { floatConversionInstructions } from './float-conversions.js';
import { floatDigitInstructions } from './float-digits.js';
import { dataTestInstructions, fieldInstructions } from './float-fields.js';
import { packedArithmeticInstructions } from './packed-arithmetic.js';
import { packingInstructions } from './packing.js';
import { radixInstructions } from './radix.js';

export function decimalInstructions(): Instruction[] {
  return [
    ...packedArithmeticInstructions(),
    ...packingInstructions(),
    ...editingInstructions(),
    ...[DECIMAL64, DECIMAL128].flatMap((format) => [
      ...floatArithmeticInstructions(format),
      ...fieldInstructions(format),
      ...floatDigitInstructions(format),
    ]),
    ...floatConversionInstructions(DECIMAL64, DECIMAL32),
    ...floatConversionInstructions(DECIMAL128, DECIMAL64),
    ...dataTestInstructions(DECIMAL32, 0xed50),
    ...dataTestInstructions(DECIMAL64, 0xed54),
    ...dataTestInstructions(DECIMAL128, 0xed58),
    ...radixInstructions(),
  ];
}
