import { PAGE_SIZE } from '@emu390/core';
import type { Span } from '../../definition/builder.js';
import type { Node } from '../../ir/node.js';
import { Opcode } from '../../ir/opcodes.js';
import type { I32, I64, Value } from '../../ir/value.js';
import { DATA_TLBS, type DataAccess, HostSpan, lookUp, type SpanObserver } from '../runtime/tlb-code.js';

/** The wider a group, the likelier it is to straddle frames that are not adjacent, where it always misses. */
const WIDEST = 640;

/** Bytes at constant distances from a base. */
export interface Range {
  readonly base: I64;
  readonly first: number;
  readonly end: number;
  readonly access: DataAccess;
}

/**
 * One TLB check that serves all accesses off the same base. A later access widens the check after the fact, which is
 * always safe: a check that fails needlessly only leaves more to the interpreter.
 */
export class AccessGroup {
  readonly misses: I32;
  private readonly base: I64;
  private access: DataAccess;
  private first: number;
  private end: number;
  private readonly host: I32;
  private readonly tlbLoads: readonly Node[];
  private readonly bounds: { readonly first: I32; readonly end: I64 };
  private readonly accesses: Node[] = [];

  /** `stretch` stands for a run of code without branches. */
  constructor(
    { base, first, end, access }: Range,
    private readonly stretch: unknown,
  ) {
    const { code } = base;
    this.base = base;
    this.access = access;
    this.first = first;
    this.end = end;
    this.bounds = { first: code.newConstant('i32', first), end: code.newConstant('i64', end) };
    const unfolded = <Bound extends Value>(bound: Bound): Bound => code.pure(bound.type, Opcode.copy, [bound]) as Bound;
    const lookup = lookUp(DATA_TLBS[access], 0, base, unfolded(this.bounds.first), unfolded(this.bounds.end));
    this.misses = lookup.misses;
    this.host = lookup.host;
    this.tlbLoads = lookup.loads;
  }

  covers({ base, first, end, access }: Range): boolean {
    return (
      base === this.base && first >= this.first && end <= this.end && (access === 'read' || this.access === 'write')
    );
  }

  /** Widens the check to take in `range`, if that is unlikely to make it fail. */
  absorb(range: Range, stretch: unknown): boolean {
    if (range.base !== this.base) return false;
    const [first, end] = [Math.min(range.first, this.first), Math.max(range.end, this.end)];
    if (end - first > (range.base.constant === undefined ? WIDEST : PAGE_SIZE)) return false;
    if (range.access === 'write' && this.access === 'read') {
      // Behind a branch, the store may never happen, and the page may be read-only.
      if (stretch === undefined || stretch !== this.stretch) return false;
      this.access = 'write';
      for (const load of this.tlbLoads) load.immediate = Number(load.immediate) + DATA_TLBS.write - DATA_TLBS.read;
    }
    for (const access of this.accesses) access.immediate = Number(access.immediate) + end - this.end;
    this.first = first;
    this.end = end;
    this.bounds.first.immediate = first;
    this.bounds.end.immediate = end;
    return true;
  }

  span({ first, end }: Range, observer: SpanObserver): Span {
    const accessed = (access: Node, isStore: boolean): void => {
      access.immediate = (access.immediate as number) + this.end - end;
      this.accesses.push(access);
      observer.accessed(access, isStore);
    };
    return new HostSpan(this.host, this.host.code.i32(end - first), { accessed });
  }
}
