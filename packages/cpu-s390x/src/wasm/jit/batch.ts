import { PAGE_SIZE } from '@emu390/core';
import { standardRows } from '../../catalogue/standard-rows.js';
import { opcodeOf } from '../../definition/encoding.js';
import type { SymbolLookup } from '../../s390x-cpu.js';
import { isUsualFloatMode } from '../../state/layout.js';
import { Registers } from '../../state/registers.js';
import { type CodePage, pageStart } from '../runtime/code-pages.js';
import { Area } from '../runtime/layout.js';
import { SERVICE_COUNT } from '../runtime/signatures.js';
import { CodeReader } from './code-reader.js';
import type { JitContext } from './context.js';
import { Block, type Graph } from './graph.js';
import type { BuiltModule, ModuleJob } from './module-job.js';
import type { Guesses, Step } from './region-builder.js';
import type { Region, Regions } from './regions.js';

interface Planned {
  readonly number: number;
  readonly name: string;
  readonly code: Graph;
  readonly guesses: Guesses;
  readonly replaces: Region | undefined;
  /** Each with the version that the region was planned from. */
  readonly pages: ReadonlyMap<CodePage, number>;
}

/** Regions on their way into one module. The guest may run on, and change their code, before they are installed. */
export class Batch {
  readonly reader: CodeReader;
  private readonly planned: Planned[] = [];
  private readonly callees = new Map<number, CodePage>();
  /** Whether it uses only rows that another thread has too. */
  isPortable = true;

  constructor(
    private readonly context: JitContext,
    private readonly registry: Regions,
    private readonly symbols: SymbolLookup | undefined,
  ) {
    this.reader = new CodeReader(context);
  }

  get regionCount(): number {
    return this.planned.length;
  }

  covers(address: number): boolean {
    return this.planned.some(({ code }) => code.covers(address));
  }

  hasRoot(address: number): boolean {
    return this.planned.some(({ code }) => code.root.address === address);
  }

  add(graph: Graph, wanted: Guesses, replaces: Region | undefined): void {
    const { physical, spaces, tlb } = this.context;
    const pages = new Map<CodePage, number>();
    for (const vertex of graph.vertices) if (vertex instanceof Block) this.survey(vertex, pages);
    for (const { frame } of pages.keys()) if (physical.watchWrite(frame)) tlb.flush(Area.writeTlb);
    const place = `0x${graph.root.address.toString(16)}`;
    const symbol = this.symbols?.(spaces.current, graph.root.address);
    this.planned.push({
      number: this.registry.reserveNumber(),
      name: symbol ? `${symbol} at ${place}` : place,
      code: graph,
      guesses: { ...wanted, usualFloatMode: wanted.usualFloatMode && isUsualFloatMode(new Registers(physical).fpc) },
      replaces,
      pages,
    });
  }

  job(tablesStart: number): ModuleJob {
    return {
      regions: this.planned.map(({ number, name, code, guesses }) => ({ number, name, code, guesses })),
      callees: [...this.callees.keys()],
      tablesStart,
      countsInstructions: this.context.timer.enabled,
    };
  }

  /** @returns The regions whose code is still as it was. */
  install(exports: WebAssembly.Exports, built: BuiltModule<unknown>): Region[] {
    const { registry } = this;
    const installed: Region[] = [];
    for (const [position, { number, code, guesses, replaces, pages }] of this.planned.entries()) {
      if ([...pages].some(([page, version]) => page.version !== version)) continue;
      if (replaces && registry.get(replaces.number)) registry.drop(replaces);
      const { entries, guessedFloatMode } = built.regions[position];
      const region = {
        number,
        root: code.root.address,
        size: code.size,
        leastCount: code.leastCount,
        guesses: { sharedChecks: guesses.sharedChecks, usualFloatMode: guessedFloatMode },
        pages: [...pages.keys()],
        entries,
        since: performance.now(),
      };
      registry.install(region, exports[number]);
      installed.push(region);
    }
    const table = exports.table as WebAssembly.Table;
    for (const [index, [address, page]] of [...this.callees].entries())
      registry.connect({ table, index: SERVICE_COUNT + index }, page, address);
    if (built.callCache) registry.addCallCache(built.callCache, table);
    return installed;
  }

  private survey(block: Block, pages: Map<CodePage, number>): void {
    const { reader } = this;
    const relyOn = (start: number, end: number): void => {
      for (let at = pageStart(start); at < end; at += PAGE_SIZE) {
        const page = reader.pageAt(at) as CodePage;
        pages.set(page, page.version);
      }
    };
    relyOn(block.address, (block.steps.at(-1) as Step).next);
    for (const { bits, row, executed } of block.steps) {
      this.isPortable &&= standardRows().get(opcodeOf(bits)) === row;
      if (executed) relyOn(executed.address, executed.next);
    }
    for (const way of block.ways()) {
      const address = way.kind === 'transfer' ? way.address : undefined;
      if (address !== undefined && reader.isCallTarget(address))
        this.callees.set(address, reader.pageAt(address) as CodePage);
    }
  }
}
