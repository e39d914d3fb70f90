export type { DiskImage } from './disk-images.js';
export { type StandardMachineOptions, standardMachine } from './standard-machine.js';
