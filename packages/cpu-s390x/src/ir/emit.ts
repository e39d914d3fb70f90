import { ByteWriter, type FunctionDefinition, VALUE_TYPE_CODES, type ValueType } from '@emu390/core/wasm';
import type { Code } from './code.js';
import { Form, type Label, type Node, UNLIKELY } from './node.js';
import { accessesMemory, Opcode } from './opcodes.js';

const NO_RESULT = 0x40;
const BYTE_ALIGNED = 0;
const scratch = new DataView(new ArrayBuffer(16));
const scratchBytes = new Uint8Array(scratch.buffer);

/** Encodes `code`, without the nodes that nothing needs. */
export function emitFunction(name: string, code: Code): FunctionDefinition {
  countUses(code.body);
  const emitter = new Emitter(code.parameters.length);
  emitter.list(code.body);
  const instructions = emitter.out.byte(Opcode.unreachable).byte(Opcode.end).finish();
  const body = new ByteWriter();
  body.vector(emitter.localTypes, (type) => body.byte(1).byte(VALUE_TYPE_CODES[type]));
  const start = body.length;
  const unlikelyBranches = emitter.unlikelyBranches.map((offset) => start + offset);
  return { name, signature: code.signature, body: body.bytes(instructions).finish(), unlikelyBranches };
}

function countUses(nodes: readonly Node[]): void {
  for (let index = 0; index < nodes.length; index++) {
    const { form, args, extra } = nodes[index];
    if (form === Form.gap) countUses(extra as Node[]);
    else if (form >= Form.effect && form !== Form.assign) useAll(args);
  }
}

function useAll(nodes: readonly Node[]): void {
  for (let index = 0; index < nodes.length; index++) {
    const node = nodes[index];
    if (node.uses++ > 0 || node.form === Form.effect) continue;
    if (node.form === Form.local) {
      // Each assignment counts as a use, so that the local is not handed on before the last of them.
      node.uses += (node.extra as Node[]).length;
      useAll(node.extra as Node[]);
    } else {
      useAll(node.args);
    }
  }
}

interface OpenLoop {
  readonly start: number;
  /** Values from before this loop, whose locals must last until it ends. */
  readonly held: Node[];
}

/** Locals are reused, because V8's time to compile a branch grows with their number. */
class Emitter {
  readonly out = new ByteWriter();
  readonly localTypes: ValueType[] = [];
  readonly unlikelyBranches: number[] = [];
  private readonly freeLocals: Record<ValueType, number[]> = { i32: [], i64: [], f32: [], f64: [], v128: [] };
  private readonly isLoop: boolean[] = [];
  private readonly loops: OpenLoop[] = [];
  private clock = 0;
  /** For each local, the clock when its present value was first set. */
  private readonly definedAt: number[] = [];
  /** The value that was set last, and the bytes that set it. */
  private justSet: Node | undefined;
  private justSetStart = 0;
  private justSetEnd = 0;

  constructor(private readonly parameterCount: number) {}

  list(nodes: readonly Node[]): void {
    for (let index = 0; index < nodes.length; index++) {
      const node = nodes[index];
      switch (node.form) {
        case Form.pure:
          if (node.uses > 1) this.define(node);
          break;
        case Form.pinned:
          if (node.uses > 0) this.define(node);
          break;
        case Form.effect:
          if (node.uses > 0) this.define(node);
          else this.compute(node);
          if (node.type && node.local < 0) this.out.byte(Opcode.drop);
          break;
        case Form.assign:
          this.assign(node.args, node.extra as Node[]);
          break;
        case Form.open:
          this.open(node);
          break;
        case Form.end:
          this.end();
          break;
        case Form.branch:
          if (!this.fallsThrough(node, nodes[index + 1])) this.branch(node);
          break;
        case Form.gap:
          this.list(node.extra as Node[]);
      }
    }
  }

  private define(node: Node): void {
    this.compute(node);
    this.justSetStart = this.out.length;
    this.setLocal(node);
    this.justSet = node;
    this.justSetEnd = this.out.length;
  }

  private setLocal(node: Node): void {
    if (node.local < 0) {
      const type = node.type as ValueType;
      node.local = this.freeLocals[type].pop() ?? this.parameterCount + this.localTypes.push(type) - 1;
      this.definedAt[node.local] = this.clock;
    }
    this.out.byte(Opcode.localSet).unsigned(node.local);
  }

  private push(node: Node): void {
    if (node.form === Form.constant) {
      this.constant(node);
    } else if (node === this.justSet && this.out.length === this.justSetEnd) {
      this.justSet = undefined;
      this.out.length = this.justSetStart;
      if (node.uses > 1) this.out.byte(Opcode.localTee).unsigned(node.local);
      this.release(node);
    } else if (node.local >= 0) {
      this.out.byte(Opcode.localGet).unsigned(node.local);
      this.release(node);
    } else if (node.form === Form.pure) {
      this.compute(node);
    } else {
      throw new Error('a value is used before it is computed');
    }
  }

  private release(node: Node): void {
    if (--node.uses > 0 || node.local < this.parameterCount) return;
    for (let index = 0; index < this.loops.length; index++) {
      const loop = this.loops[index];
      if (loop.start > this.definedAt[node.local]) {
        loop.held.push(node);
        return;
      }
    }
    this.freeLocals[node.type as ValueType].push(node.local);
  }

  private compute(node: Node): void {
    const { opcode, args } = node;
    for (let index = 0; index < args.length; index++) this.push(args[index]);
    if (opcode === Opcode.copy) return;
    this.opcode(opcode);
    if (accessesMemory(opcode)) this.out.byte(BYTE_ALIGNED).unsigned(node.immediate as number);
    else if (opcode >= Opcode.call && opcode <= Opcode.returnCallIndirect) this.out.unsigned(node.immediate as number);
    if (node.extra) this.out.bytes(node.extra as number[]);
  }

  private opcode(opcode: number): void {
    if (opcode > 0xff) this.out.byte(opcode >> 16).unsigned(opcode & 0xffff);
    else this.out.byte(opcode);
  }

  private constant({ opcode, type, immediate }: Node): void {
    this.opcode(opcode);
    if (type === 'i32') {
      this.out.signed(immediate as number);
    } else if (type === 'i64' && typeof immediate === 'number') {
      this.out.signed(immediate, Math.floor(immediate / 2 ** 32));
    } else if (type === 'f32') {
      scratch.setFloat32(0, immediate as number, true);
      this.out.bytes(scratchBytes.subarray(0, 4));
    } else if (type === 'f64') {
      scratch.setFloat64(0, immediate as number, true);
      this.out.bytes(scratchBytes.subarray(0, 8));
    } else {
      scratch.setBigInt64(0, immediate as bigint, true);
      if (type === 'i64') {
        this.out.signed(scratch.getInt32(0, true), scratch.getInt32(4, true));
      } else {
        scratch.setBigInt64(8, (immediate as bigint) >> 64n, true);
        this.out.bytes(scratchBytes);
      }
    }
  }

  private assign(values: readonly Node[], phis: readonly Node[]): void {
    for (let index = 0; index < phis.length; index++) if (phis[index].uses > 0) this.push(values[index]);
    for (let index = phis.length - 1; index >= 0; index--) if (phis[index].uses > 0) this.setLocal(phis[index]);
    for (let index = 0; index < phis.length; index++) if (phis[index].uses > 0) this.release(phis[index]);
  }

  private open(node: Node): void {
    this.conditional(node);
    this.out.byte(NO_RESULT);
    (node.extra as Label[])[0].depth = this.isLoop.push(node.opcode === Opcode.loop);
    if (node.opcode === Opcode.loop) this.loops.push({ start: ++this.clock, held: [] });
  }

  private end(): void {
    this.out.byte(Opcode.end);
    if (!this.isLoop.pop()) return;
    for (const { type, local } of (this.loops.pop() as OpenLoop).held) {
      this.freeLocals[type as ValueType].push(local);
    }
  }

  private fallsThrough(branch: Node, next: Node | undefined): boolean {
    if (branch.opcode !== Opcode.br || next?.form !== Form.end) return false;
    const { depth } = (branch.extra as Label[])[0];
    return depth === this.isLoop.length && !this.isLoop[depth - 1];
  }

  private branch(node: Node): void {
    const labels = node.extra as Label[];
    this.conditional(node);
    if (node.opcode === Opcode.brTable) this.out.unsigned(labels.length - 1);
    for (const { depth } of labels) this.out.unsigned(this.isLoop.length - depth);
  }

  private conditional(node: Node): void {
    if (node.args.length > 0) this.push(node.args[0]);
    if (node.immediate === UNLIKELY) this.unlikelyBranches.push(this.out.length);
    this.out.byte(node.opcode);
  }
}
