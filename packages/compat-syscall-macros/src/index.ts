export { type ArgumentType, c, type ResultType, type Variable, variable } from './c-types.js';
export { SyscallCaller } from './caller.js';
export { includeDirectory } from './header.js';
export {
  _syscall0,
  _syscall1,
  _syscall2,
  _syscall3,
  _syscall4,
  _syscall5,
  _syscall6,
  type SyscallFunction,
} from './macros.js';
export { SYSCALL_CALLER, type SyscallMacrosOptions, syscallMacros, syscallMacros as default } from './plugin.js';
