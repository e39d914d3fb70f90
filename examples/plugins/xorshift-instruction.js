import { INSTRUCTION_SET, instruction, operand } from '@emu390/cpu-s390x';

/** The architecture has no instruction with this opcode. */
const OPCODE = 0xb9fe;
const RRE = { r1: operand.gpr(24), r2: operand.gpr(28) };

/**
 * Adds `XSHIFT r1,r2`, which puts in r1 the number that follows r2 in the xorshift64 sequence.
 * @returns {import('@emu390/core').Plugin}
 */
export default function xorshiftInstruction() {
  // This function computes nothing. It describes the computation, which the interpreter and the JIT both compile.
  const xorshift = instruction('XSHIFT', OPCODE, RRE, (_build, { r1, r2 }) => {
    let state = r2.whole.get();
    state = state.xor(state.shl(13));
    state = state.xor(state.shrU(7));
    r1.whole.set(state.xor(state.shl(17)));
  });
  return {
    name: 'xorshift-instruction',
    requires: ['cpu-s390x'],
    activate({ own, resolve }) {
      own(resolve(INSTRUCTION_SET).add(xorshift));
    },
  };
}
