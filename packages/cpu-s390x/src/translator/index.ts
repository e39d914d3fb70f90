import { standardRows } from '../catalogue/standard-rows.js';
import { opcodeOf } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { decodeShape } from '../wasm/jit/graph-codec.js';
import { type BuiltModule, buildModule, type ModuleJob } from '../wasm/jit/module-job.js';

const rowOf = (bits: number): Instruction => standardRows().get(opcodeOf(bits)) as Instruction;

/** For the other thread of a `BackgroundTranslator`: does a job that was posted to it, and gives the answer. */
export function translate(posted: unknown): unknown {
  const job = posted as ModuleJob<Float64Array>;
  const regions = job.regions.map((region) => ({ ...region, code: decodeShape(region.code, rowOf) }));
  const built = buildModule({ ...job, regions }, (_row, error) => error);
  return { ...built, module: new WebAssembly.Module(built.module) } satisfies BuiltModule<WebAssembly.Module>;
}
