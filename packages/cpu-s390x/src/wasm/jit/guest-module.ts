import { encodeModule, type FunctionDefinition } from '@emu390/core/wasm';
import { LEAST_MEMORY } from '../runtime/layout.js';
import { REGION_SERVICES, SERVICE_COUNT, TABLE_SIGNATURES } from '../runtime/signatures.js';
import type { JitContext } from './context.js';

/**
 * A module of compiled guest code imports no table, because on Node 20 each instance would copy it. It has a small
 * table of its own: the runtime's services, and then `links` entries that are patched as their regions are compiled.
 */
export function encodeGuestModule(functions: readonly FunctionDefinition[], links: number): Uint8Array<ArrayBuffer> {
  const ownTable = SERVICE_COUNT + links;
  return encodeModule({ functions, indirectSignatures: TABLE_SIGNATURES, ownTable, leastMemory: LEAST_MEMORY });
}

export function instantiate({ host, services }: JitContext, module: WebAssembly.Module): WebAssembly.Exports {
  const env = services();
  const start = (): WebAssembly.Instance => new WebAssembly.Instance(module, { env });
  const { exports } = host.instantiateTier?.(2, start) ?? start();
  const table = exports.table as WebAssembly.Table;
  for (const [slot, name] of Object.keys(REGION_SERVICES).entries()) table.set(slot, env[name]);
  return exports;
}
