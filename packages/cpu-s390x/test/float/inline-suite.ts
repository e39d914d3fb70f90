import { type HelperContext, INSTRUCTION_SET, instruction, operand } from '@emu390/cpu-s390x';
import { describe, expect, it } from 'vitest';
import { encodeOpcode, lengthOfInstruction } from '../../src/definition/encoding.js';
import type { Instruction } from '../../src/definition/instruction.js';
import * as exact from '../../src/ieee/binary-arithmetic.js';
import { type BinaryFormat, EXTENDED, LONG, SHORT } from '../../src/ieee/binary-format.js';
import * as inline from '../../src/ieee/inline/arithmetic.js';
import { lanesOf } from '../../src/ieee/inline/lanes.js';
import { binaryStatus } from '../../src/ieee/status.js';
import { writeFloat } from '../../src/instructions/float-registers.js';
import { ProgramInterruption } from '../../src/program-interruption.js';
import { Random } from '../differential/random.js';
import { drawFpc, integer } from '../differential/values.js';
import { ALL_ENGINES, bareCpu, CODE } from '../support/bare-cpu.js';
import { drawHardOperands } from './hard-cases.js';

/** For each row and engine; multiply-add gets ten times as many. */
const CASES = Number(process.env.FLOAT_CASES ?? 400);
const REGISTERS: Record<string, number> = { r1: 0, r2: 1, r3: 4 };
const FORMATS: Record<string, BinaryFormat> = { E: SHORT, D: LONG, X: EXTENDED };

/** A row under a spare opcode that runs one operation on every lane, as the vector instructions do. */
function laneRow(name: string, opcode: number, format: BinaryFormat, inlined, operation): Instruction {
  const fields = { r1: operand.fpr(24), r2: operand.fpr(28), r3: operand.fpr(16) };
  const shape = format === SHORT ? 'f32x4' : 'f64x2';
  const helper = (cpu: HelperContext) => {
    const status = binaryStatus(cpu);
    let result = 0n;
    for (let shift = 0n; shift < 128n; shift += BigInt(format.width)) {
      const lanes = [4, 1, 0].map((register) => BigInt.asUintN(format.width, cpu.registers.vr(register) >> shift));
      result |= operation(format, ...lanes.slice(0, operation.length - 2), status) << shift;
    }
    cpu.registers.setVr(0, result);
    status.complete(cpu);
  };
  return instruction(
    `${name}.${shape}`,
    opcode,
    fields,
    (build, { r1, r2, r3 }) =>
      r1.vector.set(inlined(lanesOf(build, shape), r3.vector.get(), r2.vector.get(), r1.vector.get())),
    { helper },
  );
}

const LANE_ROWS = (
  [
    ['add', inline.inlineAdd, exact.add],
    ['subtract', inline.inlineSubtract, exact.subtract],
    ['multiply', inline.inlineMultiply, exact.multiply],
    ['divide', inline.inlineDivide, exact.divide],
    ['root', inline.inlineSquareRoot, exact.squareRoot],
    ['fuse', inline.inlineMultiplyAdd, exact.multiplyAdd],
  ] as const
).flatMap(([name, ...paths], index) => [
  laneRow(name, 0xb328 + index, SHORT, ...paths),
  laneRow(name, 0xb330 + index, LONG, ...paths),
]);

function machineCode(row: Instruction, fields: Record<string, number>): Uint8Array {
  let bits = encodeOpcode(row.opcode) as number;
  for (const [name, { fields: parts }] of Object.entries(row.format)) {
    bits += fields[name] * 2 ** (44 - (parts.value?.start as number));
  }
  const bytes = Buffer.alloc(6);
  bytes.writeUIntBE(bits, 0, 6);
  return bytes.subarray(0, lengthOfInstruction(bits));
}

export const isFused = ({ mnemonic }: Instruction) => /^(M[AS][ED]BR|fuse.*)$/.test(mnemonic);

/** Checks that whatever the chosen rows do in line is what their exact helpers do. */
export function compareInlineWithExact(isChosen: (row: Instruction) => boolean): void {
  describe.each(ALL_ENGINES)('in the %s', (_name, options) => {
    const { machine, cpu, registers, load, run } = bareCpu(options);
    const set = machine.resolve(INSTRUCTION_SET);
    set.add(...LANE_ROWS);
    const expected = cpu.createThread();
    const context = {
      registers: expected,
      raise(code) {
        throw new ProgramInterruption(code);
      },
    } as HelperContext;

    function drawState(row: Instruction, random: Random): string {
      registers.fpc = random.chance(0.3) ? 0 : drawFpc(random);
      registers.setGpr(1, integer(random, 64));
      const lanes = /\.f(32|64)/.exec(row.mnemonic)?.[1];
      const format = lanes
        ? FORMATS[lanes === '32' ? 'E' : 'D']
        : FORMATS[/([EDX])(L?[FG])?BR$/.exec(row.mnemonic)?.[1] as string];
      const operands = drawHardOperands(format, random);
      const targets = 'r3' in row.format ? [4, 1, 0] : [0, 1];
      for (const [index, register] of targets.entries()) {
        if (!lanes) writeFloat(registers, format.width, register, operands[index]);
      }
      if (lanes) {
        // The other lanes hold ones, so that they seldom send the hard one to the slow path.
        const shift = BigInt(format.width * random.below(128 / format.width));
        const one = BigInt(format.maxExponent) << format.fractionBits;
        const ones = one * ((2n ** 128n - 1n) / (2n ** BigInt(format.width) - 1n));
        for (const [index, register] of targets.entries())
          registers.setVr(register, ones ^ ((one ^ operands[index]) << shift));
      }
      return [registers.fpc, registers.gpr(1), ...operands].map((value) => value.toString(16)).join(' ');
    }

    function runHelper(row: Instruction, fields: Record<string, number>): number | undefined {
      try {
        row.helper?.(context, fields);
      } catch (error) {
        if (error instanceof ProgramInterruption) return error.code;
        throw error;
      }
    }

    const visible = (thread: typeof registers, exception?: number) =>
      [exception ?? 0, thread.fpc, thread.cc, thread.gpr(0), thread.vr(0), thread.vr(2)]
        .map((part) => part.toString(16))
        .join(' ');

    const rows = set
      .list()
      .filter((row) => row.helper && /(BR|x[24])$/.test(row.mnemonic) && !/^DI/.test(row.mnemonic));
    const inBinaryFloat = rows.filter((row) => row.opcode >> 8 === 0xb3 && isChosen(row));
    it.each(inBinaryFloat.map((row) => [row.mnemonic, row] as const))('%s', (mnemonic, row) => {
      const random = new Random(mnemonic, options.engine as string);
      let fields = REGISTERS;
      for (let count = 0; count < (isFused(row) ? 10 * CASES : CASES); count++) {
        if (count === 0 || ('m3' in row.format && count % (CASES / 20) === 0)) {
          fields = { ...REGISTERS, m3: random.pick([0, 0, 1, 2, 3, 4, 5, 5, 6, 7]), m4: random.pick([0, 4]) };
          load(machineCode(row, fields));
        }
        const drawn = drawState(row, random);
        registers.pc = CODE;
        expected.copyFrom(registers);
        const exit = run();
        const actual = visible(registers, exit.kind === 'exception' ? exit.code : undefined);
        const wanted = visible(expected, runHelper(row, fields));
        if (actual !== wanted)
          expect(actual, `masks ${fields.m3} ${fields.m4}; FPC, r1, operands ${drawn}`).toBe(wanted);
      }
    });
  });
}
