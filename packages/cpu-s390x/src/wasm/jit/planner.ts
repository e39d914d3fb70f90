import type { CodePage } from '../runtime/code-pages.js';
import type { Batch } from './batch.js';
import { explore, type Reach } from './explore.js';
import { Block, type Graph } from './graph.js';
import type { Guesses } from './region-builder.js';
import type { Region, Regions } from './regions.js';

const BOLD: Guesses = { sharedChecks: true, usualFloatMode: true };
/** A region this small is compiled again as soon as it is found to lack hot code. */
const CHEAP_REGION = 200;
/** Beside a hot block, one that ran this much less often is left out of a first compilation. */
const COLDER = 2000;
/** A function costs as much as this many instructions. */
const REGION_OVERHEAD = 10;
/** Bounds on how many times its count a block must reach before it is looked at again. */
const SHORTEST_WAIT = 1.5;
const LONGEST_WAIT = 8;

/** A block that the dispatcher reported. */
export interface HotBlock {
  readonly address: number;
  readonly page: CodePage;
}

/** Chooses the regions of one batch. Code is compiled once interpreting it has taken as long as compiling it will. */
export class Planner {
  constructor(
    private readonly batch: Batch,
    private readonly regions: Regions,
    /** How many interpreted instructions take as long as compiling one; 0 to compile at once. */
    private readonly price: number,
    private readonly hotCount: number,
  ) {}

  /** Compiles the whole function around the block if that is new or cheap, and else only the code from there. */
  planFor({ address, page }: HotBlock): void {
    const { reader } = this.batch;
    if (reader.pageAt(address) !== page || reader.isCompiled(address) || !reader.stepAt(address)) return;
    if (this.batch.covers(address)) return;
    const mostCount = reader.countAt(address);
    if (mostCount < (page.promisingCounts.get(address) ?? 0)) return;
    const reach = { isSideRegion: false, leastCount: this.price ? Math.max(mostCount / COLDER, 1) : 1, mostCount };
    const whole = this.price ? this.functionAround(address, reach) : undefined;
    const graph = whole?.graph ?? explore(reader, address, { ...reach, isSideRegion: true });
    const cost = this.price * (graph.size + REGION_OVERHEAD);
    if (graph.work < cost) {
      this.postpone(graph, Math.min(Math.max(cost / graph.work, SHORTEST_WAIT), LONGEST_WAIT));
      return;
    }
    this.batch.add(graph, { ...BOLD, sharedChecks: whole?.replaces?.guesses.sharedChecks ?? true }, whole?.replaces);
  }

  /** Compiles a region again with what has warmed up since, or else with fewer guesses if `mayBeCautious`. */
  replan(region: Region, mayBeCautious: boolean): void {
    const { reader } = this.batch;
    const isCurrent = this.regions.get(region.number) && region.pages.includes(reader.pageAt(region.root) as CodePage);
    if (!isCurrent || !reader.stepAt(region.root)) return;
    const graph = explore(reader, region.root, { isSideRegion: false, leastCount: region.leastCount, mostCount: 0 });
    const { sharedChecks, usualFloatMode } = region.guesses;
    if (graph.size > region.size) {
      this.batch.add(graph, { ...BOLD, sharedChecks }, region);
    } else if (mayBeCautious && (sharedChecks || usualFloatMode)) {
      this.batch.add(graph, { sharedChecks: sharedChecks && usualFloatMode, usualFloatMode: false }, region);
    }
  }

  private functionAround(address: number, reach: Reach): { graph: Graph; replaces: Region | undefined } | undefined {
    const { reader } = this.batch;
    const start = reader.functionAround(address);
    if (start === undefined || !reader.stepAt(start) || reader.countAt(start) < reach.leastCount) return undefined;
    if (this.batch.hasRoot(start)) return undefined;
    const replaces = this.regions.inSlot(reader.slotAt(start));
    if (replaces && (replaces.root !== start || replaces.size > CHEAP_REGION)) return undefined;
    const graph = explore(reader, start, reach);
    return graph.covers(address) && graph.size > (replaces?.size ?? 0) ? { graph, replaces } : undefined;
  }

  /** No block of `graph` is looked at again before its count has grown by `factor`. */
  private postpone({ vertices }: Graph, factor: number): void {
    const { reader } = this.batch;
    for (const vertex of vertices) {
      if (!(vertex instanceof Block) || vertex.isInlined || reader.isCompiled(vertex.address)) continue;
      const count = reader.countAt(vertex.address) * factor;
      if (count > this.hotCount) reader.pageAt(vertex.address)?.promisingCounts.set(vertex.address, count);
    }
  }
}
