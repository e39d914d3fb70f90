export { type CpuOptions, cpuS390x } from './plugin.js';
export { Interruption, type InterruptionCode } from './program-interruption.js';
export { type CpuModel, type CpuStatistics, type Engine, S390X_CPU, type S390xCpu } from './s390x-cpu.js';
export type { ExtensionRegister, Registers } from './state/registers.js';
