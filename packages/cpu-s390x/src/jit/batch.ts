import { PAGE_SIZE } from '@emu390/core';
import { encodeModule, type FunctionDefinition } from '@emu390/core/wasm';
import { isUsualFloatMode } from '../definition/builder.js';
import type { Callee } from '../ir/code.js';
import { emitFunction } from '../ir/emit.js';
import { type CodePage, pageStart } from '../runtime/code-pages.js';
import { importsOf } from '../runtime/module-builder.js';
import { Phase } from '../runtime/phases.js';
import { REGION, REGION_SERVICES } from '../runtime/signatures.js';
import type { SymbolLookup } from '../s390x-cpu.js';
import { Registers } from '../state/registers.js';
import { CodeReader } from './code-reader.js';
import type { JitContext } from './context.js';
import type { Linker } from './exits.js';
import { Block, type Graph } from './graph.js';
import { type Guesses, persistently, type Step } from './region-builder.js';
import type { Region, Regions } from './regions.js';
import { structure } from './structure.js';
import { Translator } from './translate.js';

const IMPORTS = importsOf(REGION_SERVICES);

/**
 * Regions on their way into one module. A module imports no table, because on Node 20 each instance would copy it:
 * it calls other regions through a small table of its own, which is patched as they are compiled.
 */
export class Batch {
  readonly reader: CodeReader;
  readonly regions: Region[] = [];
  private readonly functions: FunctionDefinition[] = [];
  private readonly linked = new Map<number, number>();

  constructor(
    private readonly context: JitContext,
    private readonly registry: Regions,
    private readonly storeTable: Linker['storeTable'],
    private readonly symbols: SymbolLookup | undefined,
  ) {
    this.reader = new CodeReader(context);
  }

  add(graph: Graph, wanted: Guesses): void {
    const { context } = this;
    const root = graph.root.address;
    const number = this.registry.reserveNumber();
    const { items, entries } = structure(graph);
    const self = { index: IMPORTS.length + this.functions.length, signature: REGION };
    const usualFloatMode = wanted.usualFloatMode && isUsualFloatMode(new Registers(context.physical).fpc);
    const { code, builder } = persistently(
      () =>
        new Translator({
          region: number,
          root,
          items,
          linker: {
            calleeAt: (address) => (address === root ? self : this.linkTo(address)),
            storeTable: this.storeTable,
          },
          guesses: { sharedChecks: wanted.sharedChecks, usualFloatMode },
          countsInstructions: context.timer.enabled,
          blame: ({ row }, error) => context.instructions.blame(row, error),
        }),
    );
    const place = `0x${root.toString(16)}`;
    const symbol = this.symbols?.(context.spaces.current, root);
    this.functions.push({ ...emitFunction(`${number}`, code), displayName: symbol ? `${symbol} at ${place}` : place });
    this.regions.push({
      number,
      root,
      size: graph.size,
      guesses: { sharedChecks: wanted.sharedChecks, usualFloatMode: builder.guessedFloatMode },
      pages: this.pagesOf(graph),
      entries: entries.map(({ address, route }) => ({ address, route })),
      since: performance.now(),
    });
  }

  /** @returns The size of the module in bytes. */
  install(): number {
    const { context, registry, functions, linked } = this;
    const bytes = encodeModule({ functions, imports: IMPORTS, indirectSignatures: [REGION], ownTable: linked.size });
    const { exports } = context.timer.during(Phase.hostCompiler, () => {
      return new WebAssembly.Instance(new WebAssembly.Module(bytes), { env: context.services() });
    });
    for (const region of this.regions) registry.install(region, exports[region.number]);
    for (const [address, index] of linked) {
      registry.connect(
        { table: exports.table as WebAssembly.Table, index },
        this.reader.pageAt(address) as CodePage,
        address,
      );
    }
    return bytes.length;
  }

  private linkTo(address: number): Callee | undefined {
    if (!this.reader.isCallTarget(address)) return undefined;
    const slot = this.linked.get(address) ?? this.linked.size;
    this.linked.set(address, slot);
    return { index: 0, table: 0, signature: REGION, slot };
  }

  private pagesOf({ vertices }: Graph): CodePage[] {
    const pages = new Set<CodePage>();
    for (const vertex of vertices) {
      if (!(vertex instanceof Block)) continue;
      const end = (vertex.steps.at(-1) as Step).next;
      for (let at = pageStart(vertex.address); at < end; at += PAGE_SIZE) pages.add(this.reader.pageAt(at) as CodePage);
    }
    return [...pages];
  }
}
