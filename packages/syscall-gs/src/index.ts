export { type ControlBlock, type GuardedArea, guardedArea } from './control-block.js';
export type { GuardedLoad } from './instructions.js';
export {
  GUARDED_STORAGE,
  type GuardedStorage,
  type GuardedStorageEvent,
  type GuardedStorageOptions,
  guardedStorage,
  guardedStorage as default,
} from './plugin.js';
