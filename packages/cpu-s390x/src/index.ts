export type { Builder, Span } from './definition/builder.js';
export { type Condition, condition } from './definition/conditions.js';
export {
  type Helper,
  type HelperContext,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from './definition/instruction.js';
export { type Format, type Operand, operand } from './definition/operands.js';
export type { GeneralRegister, VectorRegister } from './definition/register-operands.js';
export { isValidFpc } from './ieee/fpc.js';
export { INSTRUCTION_SET, type InstructionSet } from './instruction-set.js';
export type { Place } from './ir/code.js';
export { simd } from './ir/simd.js';
export type { F32, F64, I32, I64, Input, V128, Value } from './ir/value.js';
export { CPU_MODELS, type FacilityDefinition } from './models.js';
export { type CpuOptions, cpuS390x } from './plugin.js';
export { Interruption, type InterruptionCode } from './program-interruption.js';
export {
  type AddressHook,
  type BackgroundTranslator,
  type CpuModel,
  type CpuStatistics,
  type Engine,
  type EngineChoice,
  type EngineInUse,
  type JitHost,
  type MemoryAccess,
  type MemoryHook,
  S390X_CPU,
  type S390xCpu,
  type SymbolLookup,
} from './s390x-cpu.js';
export type { ExtensionRegister, Registers } from './state/registers.js';
