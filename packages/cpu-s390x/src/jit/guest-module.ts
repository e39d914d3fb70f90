import { encodeModule, type FunctionDefinition } from '@emu390/core/wasm';
import { LEAST_MEMORY } from '../runtime/layout.js';
import { REGION_SERVICES, SERVICE_COUNT, TABLE_SIGNATURES } from '../runtime/signatures.js';

/**
 * A module of compiled guest code imports no table, because on Node 20 each instance would copy it. It has a small
 * table of its own: the runtime's services, and then `links` entries that are patched as their regions are compiled.
 */
export function encodeGuestModule(functions: readonly FunctionDefinition[], links = 0): Uint8Array<ArrayBuffer> {
  const ownTable = SERVICE_COUNT + links;
  return encodeModule({ functions, indirectSignatures: TABLE_SIGNATURES, ownTable, leastMemory: LEAST_MEMORY });
}

/** `services` are the runtime's exports and the memory. */
export function instantiate(module: WebAssembly.Module, services: WebAssembly.ModuleImports): WebAssembly.Instance {
  const instance = new WebAssembly.Instance(module, { env: services });
  const table = instance.exports.table as WebAssembly.Table;
  for (const [slot, name] of Object.keys(REGION_SERVICES).entries()) table.set(slot, services[name]);
  return instance;
}
