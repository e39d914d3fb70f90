import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import * as exact from '../../ieee/binary-arithmetic.js';
import * as inline from '../../ieee/inline/arithmetic.js';
import * as wide from '../../ieee/inline/extended.js';
import { Facility } from '../../models.js';
import { type ExactOperation, mapElements } from './float-exact.js';
import { byForm, FORMAT_AND_FLAGS, floatRow, leaveToHelper } from './float-forms.js';
import { BINARY, TERNARY, UNARY } from './formats.js';
import { toQuadword, toVector } from './quadword.js';

const { mask } = operand;

const FLOAT_UNARY = { ...UNARY, ...FORMAT_AND_FLAGS };
const FLOAT_BINARY = { ...BINARY, ...FORMAT_AND_FLAGS };
const FUSED = { ...TERNARY, flags: mask(28), size: mask(20) };
const SIGN_OPERATION = { ...FLOAT_UNARY, operation: mask(24) };

function binary(
  mnemonic: string,
  opcode: number,
  onHost: inline.InlineBinary,
  onBits: wide.InlineExtended,
  operation: exact.BinaryOperation,
): Instruction {
  return floatRow(
    mnemonic,
    opcode,
    FLOAT_BINARY,
    (build, { v1, v2, v3, ...controls }) =>
      byForm(build, controls, 0, {
        host: (form) => form.set(v1, onHost(form.lanes, form.get(v2), form.get(v3))),
        extended: () =>
          v1.vector.set(toVector(onBits(build, toQuadword(v2.vector.get()), toQuadword(v3.vector.get())))),
      }),
    (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2, fields.v3], (format, [a, b], status) => operation(format, a, b, status)),
  );
}

/** VFMx, and VFNMx, which rounds first and then inverts the sign of all but a NaN. */
function fused(
  letter: 'A' | 'S',
  opcode: number,
  onHost: inline.InlineFused,
  operation: exact.FusedOperation,
): Instruction[] {
  const semantics =
    (isNegated: boolean): Semantics<typeof FUSED> =>
    (build, { v1, v2, v3, v4, ...controls }) =>
      byForm(build, controls, 0, {
        host(form) {
          const result = onHost(form.lanes, form.get(v2), form.get(v3), form.get(v4));
          form.set(v1, isNegated ? form.lanes.unary('neg', result) : result);
        },
        extended: leaveToHelper(build),
      });
  // Among NaNs of one kind the third operand's wins, as in the scalar instructions.
  const plain: ExactOperation = (format, [second, third, fourth], status) =>
    operation(format, third, second, fourth, status);
  const negated: ExactOperation = (format, operands, status) => {
    const result = plain(format, operands, status);
    return format.isNaN(result) ? result : result ^ format.signBit;
  };
  return [
    floatRow(`VFM${letter}`, opcode, FUSED, semantics(false), (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2, fields.v3, fields.v4], plain),
    ),
    instruction(`VFNM${letter}`, opcode | 0x10, FUSED, semantics(true), {
      facility: Facility.vectorEnhancements1,
      helper: (cpu, fields) => mapElements(cpu, fields, [fields.v2, fields.v3, fields.v4], negated),
    }),
  ];
}

const squareRoot: Semantics<typeof FLOAT_UNARY> = (build, { v1, v2, ...controls }) =>
  byForm(build, controls, 0, {
    host: (form) => form.set(v1, inline.inlineSquareRoot(form.lanes, form.get(v2))),
    extended: leaveToHelper(build),
  });

const [COMPLEMENT, NEGATIVE, POSITIVE] = [0, 1, 2];

const changeSign: Semantics<typeof SIGN_OPERATION> = (build, { v1, v2, operation, ...controls }) =>
  build.match(operation, [COMPLEMENT, NEGATIVE, POSITIVE], (known) =>
    byForm(build, controls, 0, {
      host(form) {
        const base = known === COMPLEMENT ? form.get(v2) : form.lanes.unary('abs', form.get(v2));
        form.set(v1, known === POSITIVE ? base : form.lanes.unary('neg', base));
      },
      extended() {
        const { high, low } = toQuadword(v2.vector.get());
        const base = known === COMPLEMENT ? high : high.and(~wide.SIGN);
        v1.vector.set(toVector({ high: known === POSITIVE ? base : base.xor(wide.SIGN), low }));
      },
    }),
  );

export function floatArithmeticInstructions(): Instruction[] {
  return [
    binary('VFA', 0xe7e3, inline.inlineAdd, wide.addExtended, exact.add),
    binary('VFS', 0xe7e2, inline.inlineSubtract, wide.subtractExtended, exact.subtract),
    binary('VFM', 0xe7e7, inline.inlineMultiply, wide.multiplyExtended, exact.multiply),
    binary('VFD', 0xe7e5, inline.inlineDivide, wide.divideExtended, exact.divide),
    ...fused('A', 0xe78f, inline.inlineMultiplyAdd, exact.multiplyAdd),
    ...fused('S', 0xe78e, inline.inlineMultiplySubtract, exact.multiplySubtract),
    floatRow('VFSQ', 0xe7ce, FLOAT_UNARY, squareRoot, (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2], (format, [value], status) => exact.squareRoot(format, value, status)),
    ),
    floatRow('VFPSO', 0xe7cc, SIGN_OPERATION, changeSign),
  ];
}
