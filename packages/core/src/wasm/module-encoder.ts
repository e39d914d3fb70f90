import { ByteWriter } from './byte-writer.js';

export const VALUE_TYPE_CODES = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type ValueType = keyof typeof VALUE_TYPE_CODES;

export interface Signature {
  readonly params: readonly ValueType[];
  readonly result?: ValueType;
}

export interface FunctionImport {
  readonly name: string;
  readonly signature: Signature;
}

export interface FunctionDefinition extends FunctionImport {
  /** Local declarations and instructions, with the closing `end`. */
  readonly body: Uint8Array;
  /** The name that profilers show, if not `name`. */
  readonly displayName?: string;
  /** Rising offsets in `body` of each `if` and `br_if` whose condition almost never holds. */
  readonly unlikelyBranches?: readonly number[];
}

/**
 * A module that imports `env.memory`, then its tables and functions from `env`, and exports every function it
 * defines. Functions are numbered imports first.
 */
export interface ModuleDefinition {
  readonly functions: readonly FunctionDefinition[];
  /** Functions that follow those, and that go into the first table from index 1 on instead of being exported. */
  readonly tableFunctions?: readonly FunctionDefinition[];
  readonly imports?: readonly FunctionImport[];
  readonly tables?: readonly string[];
  /** The size of a table of the module's own, which follows the imported ones and is exported as `table`. */
  readonly ownTable?: number;
  /** The memory has at least this many bytes, so that compilers need not guard constant addresses below that. */
  readonly leastMemory?: number;
  /** Signatures that `call_indirect` names by their position here. */
  readonly indirectSignatures?: readonly Signature[];
}

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const Section = { custom: 0, type: 1, import: 2, function: 3, table: 4, export: 7, element: 9, code: 10 } as const;
const External = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const FUNCTION_REFERENCE = 0x70;
const NO_MAXIMUM = 0;
const ANY_SIZE = [NO_MAXIMUM, 0];
const WASM_PAGE_SIZE = 2 ** 16;
const FUNCTION_NAMES = 1;
const FIXED_SIZE = 1;
const FIRST_TABLE_FROM_INDEX_1 = [0x00, 0x41, 1, 0x0b];
const NOT_TAKEN = [0];

export function encodeModule(definition: ModuleDefinition): Uint8Array<ArrayBuffer> {
  const {
    functions: exported,
    tableFunctions = [],
    imports = [],
    tables = [],
    indirectSignatures = [],
    ownTable,
    leastMemory = 0,
  } = definition;
  const functions = [...exported, ...tableFunctions];
  const signatures = [...indirectSignatures];
  for (const { signature } of [...imports, ...functions])
    if (!signatures.includes(signature)) signatures.push(signature);
  const module = new ByteWriter().bytes(HEADER);
  const section = (id: number, write: (out: ByteWriter) => void): void => {
    const out = new ByteWriter();
    write(out);
    module.byte(id).sized(out.finish());
  };

  section(Section.type, (out) =>
    out.vector(signatures, ({ params, result }) => {
      out.byte(FUNCTION_TYPE).sized(params.map((type) => VALUE_TYPE_CODES[type]));
      out.sized(result ? [VALUE_TYPE_CODES[result]] : []);
    }),
  );
  section(Section.import, (out) => {
    const entry = (name: string, kind: number): ByteWriter => out.name('env').name(name).byte(kind);
    out.unsigned(1 + tables.length + imports.length);
    entry('memory', External.memory)
      .byte(NO_MAXIMUM)
      .unsigned(leastMemory / WASM_PAGE_SIZE);
    for (const name of tables) entry(name, External.table).byte(FUNCTION_REFERENCE).bytes(ANY_SIZE);
    for (const { name, signature } of imports) entry(name, External.function).unsigned(signatures.indexOf(signature));
  });
  section(Section.function, (out) => out.vector(functions, (f) => out.unsigned(signatures.indexOf(f.signature))));
  if (ownTable !== undefined) {
    section(Section.table, (out) =>
      out.byte(1).byte(FUNCTION_REFERENCE).byte(FIXED_SIZE).unsigned(ownTable).unsigned(ownTable),
    );
  }
  section(Section.export, (out) => {
    out.unsigned(exported.length + (ownTable === undefined ? 0 : 1));
    for (const [index, { name }] of exported.entries())
      out
        .name(name)
        .byte(External.function)
        .unsigned(imports.length + index);
    if (ownTable !== undefined) out.name('table').byte(External.table).unsigned(tables.length);
  });
  if (tableFunctions.length > 0) {
    section(Section.element, (out) => {
      out.byte(1).bytes(FIRST_TABLE_FROM_INDEX_1);
      out.vector(tableFunctions, (_function, index) => out.unsigned(imports.length + exported.length + index));
    });
  }
  section(Section.custom, (out) =>
    out.name('metadata.code.branch_hint').vector(functions, ({ unlikelyBranches = [] }, index) => {
      out.unsigned(imports.length + index);
      out.vector(unlikelyBranches, (offset) => out.unsigned(offset).sized(NOT_TAKEN));
    }),
  );
  section(Section.code, (out) => out.vector(functions, ({ body }) => out.sized(body)));
  section(Section.custom, (out) => {
    const names = new ByteWriter();
    names.vector(functions, (f, index) => names.unsigned(imports.length + index).name(f.displayName ?? f.name));
    out.name('name').byte(FUNCTION_NAMES).sized(names.finish());
  });
  return module.finish();
}
