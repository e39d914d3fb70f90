export { standardInstructionList } from '../catalogue/standard-rows.js';
export { encodeOpcode, lengthOf, lengthOfInstruction, OPCODE_EXTENSIONS } from '../definition/encoding.js';
export { readField } from '../definition/operands.js';
export {
  BACK_END,
  type BackEnd,
  type BackEndContext,
  type RowSource,
  type ThreadRunner,
} from '../execution/back-end.js';
export { Phase, PhaseTimer } from '../execution/phases.js';
export type { Supervisor } from '../execution/supervisor.js';
export { Form } from '../ir/node.js';
export {
  FIXED_POINT_OVERFLOW_MASK,
  FLOAT_MODE_BITS,
  isUsualFloatMode,
  ThreadLayout,
  USUAL_FLOAT_MODE,
} from '../state/layout.js';
export { conditionKinds, describeCondition, type PendingCondition } from './describe-condition.js';
export { describeHandler } from './describe-handler.js';
export { describeInstruction } from './describe-instruction.js';
export { describeTemplate } from './describe-template.js';
export { rowsDigest } from './digest.prebuilt.js';
export { GuestOpcode, makeOperation, type Operation, Reach, scalarOpcodes, vectorOpcodes } from './operations.js';
export { standardRowSource } from './standard-row-source.js';
