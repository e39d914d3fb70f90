import { Phase } from '../../execution/phases.js';
import type { BackgroundTranslator } from '../../s390x-cpu.js';
import { Area } from '../runtime/layout.js';
import type { Batch } from './batch.js';
import type { JitContext } from './context.js';
import { encodeShape } from './graph-codec.js';
import { instantiate } from './guest-module.js';
import { type BuiltModule, buildModule } from './module-job.js';
import type { Region } from './regions.js';

/** Once this much WebAssembly has been made, all of it is dropped and what is still hot is compiled again. */
const MOST_CODE_BYTES = 24 * 2 ** 20;
/** Room for the jump tables of a usual batch. */
const TABLE_RESERVE = 2 ** 20;

/** Turns batches into running code, one at a time, on another thread if there is one. */
export class Compiler {
  readonly totals = { regions: 0, modules: 0, codeBytes: 0 };
  private background: BackgroundTranslator | undefined;
  private hasStarted = false;
  /** The batch that the other thread is working on; null if its work is no longer wanted. */
  private away: Batch | null | undefined;
  private codeBytes = 0;
  private nextTable: number = Area.jumpTables;

  constructor(
    private readonly context: JitContext,
    private readonly installed: (batch: Batch, regions: readonly Region[]) => void,
  ) {}

  get isFull(): boolean {
    return this.codeBytes > MOST_CODE_BYTES || this.nextTable + TABLE_RESERVE > Area.jumpTablesEnd;
  }

  get isBusy(): boolean {
    return this.away !== undefined;
  }

  get worksInBackground(): boolean {
    return this.background !== undefined;
  }

  start(): void {
    if (this.hasStarted) return;
    this.hasStarted = true;
    this.background = this.context.host.startTranslator?.();
  }

  /** It must not be busy. */
  submit(batch: Batch): void {
    if (!this.background || !batch.isPortable) {
      this.compileHere(batch);
      return;
    }
    const job = batch.job(this.nextTable);
    this.background.post({
      ...job,
      regions: job.regions.map((region) => ({ ...region, code: encodeShape(region.code) })),
    });
    this.away = batch;
  }

  /** Installs what the other thread has finished, if anything. */
  collect(): void {
    const batch = this.away;
    const answer = batch === undefined ? undefined : this.background?.poll();
    if (answer === undefined) return;
    this.away = undefined;
    // Whatever went wrong there either works here or fails with a proper error.
    if (answer === null) this.background = undefined;
    if (!batch) return;
    this.context.timer.during(Phase.translation, () => {
      if (answer === null) this.compileHere(batch);
      else this.install(batch, answer as BuiltModule<WebAssembly.Module>);
    });
  }

  /** All compiled code is gone. */
  reset(): void {
    if (this.away) this.away = null;
    this.codeBytes = 0;
    this.nextTable = Area.jumpTables;
  }

  dispose(): void {
    this.background?.dispose();
  }

  private compileHere(batch: Batch): void {
    const { instructions, timer } = this.context;
    const built = buildModule(batch.job(this.nextTable), (row, error) => instructions.blame(row, error));
    this.install(batch, {
      ...built,
      module: timer.during(Phase.hostCompiler, () => new WebAssembly.Module(built.module)),
    });
  }

  private install(batch: Batch, built: BuiltModule<WebAssembly.Module>): void {
    const { physical, timer } = this.context;
    for (const table of built.tables) {
      // The cache now counts as full, so the next batch empties it.
      if (this.nextTable + table.byteLength > Area.jumpTablesEnd) {
        this.nextTable = Area.jumpTablesEnd;
        return;
      }
      physical.bytes.set(new Uint8Array(table.buffer), this.nextTable);
      this.nextTable += table.byteLength;
    }
    const exports = timer.during(Phase.hostCompiler, () => instantiate(this.context, built.module));
    this.installed(batch, batch.install(exports, built));
    this.codeBytes += built.size;
    this.totals.codeBytes += built.size;
    this.totals.regions += batch.regionCount;
    this.totals.modules++;
  }
}
