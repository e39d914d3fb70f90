import { type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { type Format, operand } from '../../definition/operands.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RRE } from '../formats.js';

const WITH_THIRD = { r1: RRE.r1, r3: operand.gpr(16), r2: RRE.r2 };

/** The right byte of register 0 is a modifier bit and a function code. */
const [MODIFIER, FUNCTION_CODE] = [0x80, 0x7f];
const QUERY = 0;
/** Bit n of the answer says that function n is installed. */
const STATUS_WORD_LENGTH = 16;

type Registers = Readonly<Record<string, number>>;

interface Rules {
  /** The operands that name an even register other than 0. */
  readonly pairs: readonly string[];
  readonly hasModifier: boolean;
  /** The third operand shares a register with no other. */
  readonly keepsThirdApart?: boolean;
}

/** The query is the only installed function, so programs that ask go on to their own cryptography. */
function query(cpu: HelperContext, fields: Registers, { pairs, hasModifier, keepsThirdApart }: Rules): void {
  const { memory, registers } = cpu;
  const isInvalid =
    pairs.some((name) => fields[name] === 0 || fields[name] % 2 !== 0) ||
    (keepsThirdApart && (fields.r3 === fields.r1 || fields.r3 === fields.r2)) ||
    (registers.gprLow(0) & (hasModifier ? FUNCTION_CODE : FUNCTION_CODE | MODIFIER)) !== QUERY;
  if (isInvalid) cpu.raise(Interruption.specification);
  const status = new Uint8Array(STATUS_WORD_LENGTH);
  status[0] = 0x80 >> QUERY;
  memory.check(registers.gprUnsigned(1), status.length, 'write');
  memory.write(registers.gprUnsigned(1), status);
  registers.cc = 0;
}

export function messageSecurityInstructions(): Instruction[] {
  const row = (mnemonic: string, opcode: number, format: Format, facility: number, rules: Rules): Instruction =>
    helperInstruction(mnemonic, opcode, format, (cpu, fields) => query(cpu, fields as Registers, rules), { facility });
  const cipher: Rules = { pairs: ['r1', 'r2'], hasModifier: true };
  const digest: Rules = { pairs: ['r2'], hasModifier: false };
  const counter: Rules = { pairs: ['r1', 'r2', 'r3'], hasModifier: true };
  return [
    row('KM', 0xb92e, RRE, Facility.messageSecurity, cipher),
    row('KMC', 0xb92f, RRE, Facility.messageSecurity, cipher),
    row('KIMD', 0xb93e, RRE, Facility.messageSecurity, digest),
    row('KLMD', 0xb93f, RRE, Facility.messageSecurity, digest),
    row('KMAC', 0xb91e, RRE, Facility.messageSecurity, digest),
    row('KMF', 0xb92a, RRE, Facility.messageSecurity4, cipher),
    row('KMO', 0xb92b, RRE, Facility.messageSecurity4, cipher),
    row('KMCTR', 0xb92d, WITH_THIRD, Facility.messageSecurity4, counter),
    row('PCC', 0xb92c, {}, Facility.messageSecurity4, { pairs: [], hasModifier: false }),
    row('PRNO', 0xb93c, RRE, Facility.messageSecurity5, cipher),
    row('KMA', 0xb929, WITH_THIRD, Facility.messageSecurity8, { ...counter, keepsThirdApart: true }),
    row('KDSA', 0xb93a, RRE, Facility.messageSecurity9, { ...digest, hasModifier: true }),
  ];
}
