export { type StandardMachineOptions, standardMachine } from './standard-machine.js';
