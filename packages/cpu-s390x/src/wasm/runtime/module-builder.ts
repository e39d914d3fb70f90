import {
  encodeModule,
  type FunctionDefinition,
  type FunctionImport,
  type ModuleDefinition,
  type Signature,
} from '@emu390/core/wasm';
import { type Callee, Code } from '../../ir/code.js';
import { emitFunction } from '../../ir/emit.js';

export type Signatures = Readonly<Record<string, Signature>>;
export type Callees<Of extends Signatures> = { readonly [Name in keyof Of]: Callee };

/** Numbers functions in the order of their names, from `first`. */
export function calleesOf<Of extends Signatures>(signatures: Of, first = 0): Callees<Of> {
  const entries = Object.entries(signatures).map(([name, signature], index) => [
    name,
    { index: first + index, signature },
  ]);
  return Object.fromEntries(entries);
}

export function importsOf(signatures: Signatures): FunctionImport[] {
  return Object.entries(signatures).map(([name, signature]) => ({ name, signature }));
}

export function defineFunction(name: string, signature: Signature, write: (code: Code) => void): FunctionDefinition {
  const code = new Code(signature);
  write(code);
  return emitFunction(name, code);
}

export function compileModule(definition: ModuleDefinition): WebAssembly.Module {
  return new WebAssembly.Module(encodeModule(definition));
}
