import type { Instruction } from '../../definition/instruction.js';
import { emitFunction } from '../../ir/emit.js';
import { REGION, SERVICE_COUNT, tableEntry } from '../runtime/signatures.js';
import { CALL_CACHE_ENTRIES, type CallCache, emptyTags } from './call-cache.js';
import type { Shape } from './graph.js';
import { encodeGuestModule } from './guest-module.js';
import { type Guesses, persistently } from './region-builder.js';
import { structure } from './structure.js';
import { Translator } from './translate.js';

/** All that it takes to make one module. It refers to nothing of the machine. */
export interface ModuleJob<Code = Shape> {
  readonly regions: readonly {
    readonly number: number;
    readonly name: string;
    readonly code: Code;
    readonly guesses: Guesses;
  }[];
  /** The guest functions that its regions call or jump to. */
  readonly callees: readonly number[];
  /** The host address for its jump tables. */
  readonly tablesStart: number;
  readonly countsInstructions: boolean;
}

export interface BuiltModule<Module = Uint8Array<ArrayBuffer>> {
  readonly module: Module;
  readonly size: number;
  readonly regions: readonly {
    /** Addresses and routes, in turn. */
    readonly entries: Float64Array;
    readonly guessedFloatMode: boolean;
  }[];
  /** To be stored one after the other. */
  readonly tables: readonly Uint16Array[];
  readonly callCache: CallCache | undefined;
}

export function buildModule(job: ModuleJob, blame: (row: Instruction, error: unknown) => unknown): BuiltModule {
  const { callees, countsInstructions } = job;
  const links = new Map(callees.map((address, index) => [address, tableEntry(SERVICE_COUNT + index)]));
  const tables: Uint16Array[] = [];
  let nextTable = job.tablesStart;
  const storeTable = (values: Uint16Array): number => {
    tables.push(values);
    nextTable += values.byteLength;
    return nextTable - values.byteLength;
  };
  let callCache: CallCache | undefined;
  const needCallCache = (): CallCache => {
    callCache ??= { tags: storeTable(emptyTags()), firstLink: SERVICE_COUNT + callees.length };
    return callCache;
  };
  const built = job.regions.map(({ number, name, code: shape, guesses }, position) => {
    const root = shape.root.address;
    const { items, entries } = structure(shape);
    const self = { index: position, signature: REGION };
    const linker = {
      calleeAt: (address: number) => (address === root ? self : links.get(address)),
      storeTable,
      callCache: needCallCache,
    };
    const task = { region: number, root, items, linker, guesses, countsInstructions, blame };
    const { code, builder } = persistently(() => new Translator(task));
    return {
      definition: { ...emitFunction(`${number}`, code), displayName: name },
      entries: new Float64Array(entries.flatMap(({ address, route }) => [address, route])),
      guessedFloatMode: builder.guessedFloatMode,
    };
  });
  const functions = built.map(({ definition }) => definition);
  const module = encodeGuestModule(functions, callees.length + (callCache ? CALL_CACHE_ENTRIES : 0));
  const regions = built.map(({ entries, guessedFloatMode }) => ({ entries, guessedFloatMode }));
  return { module, size: module.length, regions, tables, callCache };
}
