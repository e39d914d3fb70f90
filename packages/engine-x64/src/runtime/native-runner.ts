import { type AddressSpace, type CpuExit, MemoryFault, PAGE_SIZE } from '@emu390/core';
import { type BackgroundTranslator, type CpuStatistics, Interruption, type Registers } from '@emu390/cpu-s390x';
import {
  type BackEndContext,
  FIXED_POINT_OVERFLOW_MASK,
  lengthOfInstruction,
  Phase,
  PhaseTimer,
  rowsDigest,
  type Supervisor,
  ThreadLayout,
  type ThreadRunner,
} from '@emu390/cpu-s390x/back-end';
import { Arena } from '../arena/arena.js';
import { prepareHost } from '../arena/host-setup.js';
import type { CacheSettings } from '../cache/cache-folder.js';
import { TranslationCache } from '../cache/translation-cache.js';
import type { CodePage } from '../code/code-page.js';
import { CodeStore } from '../code/code-store.js';
import { image as prebuiltImage } from '../image.prebuilt.js';
import { Area, Control, LARGEST_COST, MOST_BUDGET, Mode, Request, WINDOW_SIZE } from '../layout.js';
import { DataAccesses } from '../memory/data-access.js';
import { FrameFile } from '../memory/frame-file.js';
import { WindowPool } from '../memory/window-pool.js';
import { SIGBUS } from '../routines/signal-handler.js';
import { Assembler } from '../x64/assembler.js';
import { Compiler, DEFAULT_HOT_COUNT } from './compiler.js';
import { Handlers } from './handlers.js';
import { Leftovers } from './leftovers.js';
import { PageKeeper } from './page-keeper.js';
import { Spaces } from './spaces.js';

const LEAST_BUDGET = LARGEST_COST + 50;
/** In the error code of a page fault. */
const WAS_WRITE = 2;
const LARGEST_HOT_COUNT = 2 ** 30;

export interface RunnerOptions {
  readonly cache: CacheSettings | undefined;
  readonly startTranslator: (() => BackgroundTranslator | undefined) | undefined;
}

/** Runs threads in generated code, and serves its requests. */
export class NativeRunner implements ThreadRunner {
  readonly supervisor: Supervisor;
  private readonly arena: Arena;
  private readonly pool: WindowPool;
  private readonly frames: FrameFile;
  private readonly timer: PhaseTimer;
  private readonly handlers: Handlers;
  private readonly store: CodeStore;
  private readonly spaces: Spaces;
  private readonly accesses: DataAccesses;
  private readonly keeper: PageKeeper;
  private readonly compiler: Compiler;
  private asm: Assembler | undefined = undefined;
  /** The budget that generated code does not have at the moment. */
  private reserve = 0;
  private isDisposed = false;

  /** @throws Error that says why this host cannot have it. */
  constructor(context: BackEndContext, { cache: cacheSettings, startTranslator }: RunnerOptions) {
    const prepared = prepareHost();
    const { host } = prepared;
    const { physical } = context;
    const image = prebuiltImage();
    const pool = WindowPool.join(host);
    try {
      this.arena = new Arena(prepared, image);
      this.frames = physical.keepFramesIn((count) => new FrameFile(host, count));
    } catch (error) {
      pool.leave();
      throw error;
    }
    const { arena, frames } = this;
    const leave = (): void => this.leave();
    const assembler = (): Assembler => {
      this.asm ??= new Assembler();
      return this.asm;
    };
    const storage = { bytes: arena.bytes(0, ThreadLayout.size), view: arena.dataView(0, ThreadLayout.size) };
    const supervisor = context.supervise({ storage, leave, forgetSpaces: () => this.spaces.forgetAll() });
    const timer = new PhaseTimer(context.statistics);
    const hotCount = Math.min(context.compileAfter ?? DEFAULT_HOT_COUNT, LARGEST_HOT_COUNT);
    // It is kept, because what is saved when the facilities change was made under the old ones.
    let key: string | undefined;
    const cacheKey = (): string => {
      key ??= `${image.digest} ${rowsDigest()} ${context.facilityBits()} ${context.statistics}`;
      return key;
    };
    const cache =
      cacheSettings && new TranslationCache(cacheSettings, host, cacheKey, (bytes) => arena.checksum(bytes));
    const store = new CodeStore(arena, physical, (page) => this.spaces.linked(page));
    const shared = { arena, physical, frames, supervisor, leave };
    const spaces = new Spaces({ ...shared, store, pool, forgetFarPages: () => this.accesses.forgetFarPages() });
    this.accesses = new DataAccesses({
      ...shared,
      window: () => spaces.current.window,
      sparesCode: (frame, offset, length) => this.keeper.sparesCode(frame, offset, length),
      sharedForWriting: (frame, page) => spaces.sharedForWriting(frame, page),
      mapped: (wasRefused) => pool.relieve(wasRefused),
    });
    const flush = (): void => this.flush();
    const forget = (page: CodePage, isGoing: boolean): void => this.compiler.forget(page, isGoing);
    this.keeper = new PageKeeper({ ...shared, store, spaces, cache, forget, flush });
    this.compiler = new Compiler({
      context,
      supervisor,
      store,
      keeper: this.keeper,
      leftovers: cache && new Leftovers(cache),
      hotCount,
      startTranslator,
      assembler,
    });
    this.handlers = new Handlers(arena, image, context, assembler);
    this.pool = pool;
    this.supervisor = supervisor;
    this.timer = timer;
    this.store = store;
    this.spaces = spaces;
    arena.setWord(Control.hotCount, hotCount + 1);
    arena.setNumber(Control.frames, frames.address);
    context.instructionsChanged.subscribe(() => {
      this.compiler.forgetRows();
      this.flush();
      key = undefined;
    });
  }

  run(thread: Registers, space: AddressSpace, budget: number, onlyOne: boolean): CpuExit {
    if (this.isDisposed) throw new Error('the machine was disposed of');
    const { arena, supervisor, spaces, timer } = this;
    supervisor.begin(thread, space);
    this.reserve = onlyOne ? 0 : Math.max(budget, LEAST_BUDGET);
    timer.enter(Phase.compiledCode);
    try {
      do {
        if (this.runFromEmptyStack(space, onlyOne) === Request.supervisorCall) {
          const instructionLength = (arena.word(Control.next) - arena.word(ThreadLayout.pc)) & 7;
          arena.setNumber(ThreadLayout.pc, arena.number(Control.next));
          return { kind: 'syscall', number: arena.word(Control.argument), instructionLength };
        }
      } while (this.reserve >= LEAST_BUDGET && !supervisor.hooks.wantsStop);
      if (!onlyOne) this.sample();
      return supervisor.pause();
    } catch (error) {
      return supervisor.exitFor(error);
    } finally {
      this.settleCondition();
      spaces.exit();
      supervisor.end();
      timer.enter(Phase.outside);
    }
  }

  statistics(): CpuStatistics {
    const { arena } = this;
    const { 'compiled code': running, translation, 'TLB misses': misses, helpers } = this.timer.milliseconds();
    return {
      interpretedInstructions: arena.number(Control.interpretedInstructions),
      compiledInstructions: arena.number(Control.compiledInstructions),
      ...this.keeper.totals,
      modules: 0,
      tlbMisses: this.accesses.misses,
      milliseconds: this.timer.enabled
        ? { 'machine code': running, translation, 'mapping pages': misses, helpers }
        : {},
    };
  }

  dispose(): void {
    this.isDisposed = true;
    this.supervisor.releaseThread();
    this.compiler.dispose();
    this.keeper.saveAll();
    this.spaces.forgetAll();
    this.store.clear();
    this.pool.leave();
    this.frames.dispose();
    this.arena.dispose();
  }

  /** @returns The request that ended it. */
  private runFromEmptyStack(space: AddressSpace, onlyOne: boolean): number {
    const { arena } = this;
    arena.setWord(Control.budget, -1);
    this.compiler.exchange();
    this.spaces.enter(space);
    const share = Math.min(this.reserve, MOST_BUDGET);
    this.reserve -= share;
    arena.setWord(Control.budget, onlyOne ? -1 : share);
    arena.setNumber(Control.limit, WINDOW_SIZE);
    // Only the handlers raise fixed-point overflows.
    arena.setWord(Control.stepsOnly, arena.word(ThreadLayout.programMask) & FIXED_POINT_OVERFLOW_MASK);
    try {
      let request = arena.enter(onlyOne ? Mode.step : Mode.run);
      while (request > Request.supervisorCall) request = arena.enter(this.serve(request));
      return request;
    } finally {
      this.accesses.writeBack();
    }
  }

  /** Makes generated code return after the present instruction, with its stack unused. */
  private leave(): void {
    const { arena } = this;
    this.reserve += Math.max(arena.word(Control.budget) - LEAST_BUDGET, 0);
    arena.setWord(Control.budget, -1);
    arena.setNumber(Control.runEnd, 0);
  }

  private flush(): void {
    this.keeper.saveAll();
    this.compiler.backlog.clear();
    this.spaces.forgetAll();
    this.store.clear();
    this.handlers.forget();
  }

  private settleCondition(): void {
    if (this.arena.word(ThreadLayout.conditionKind)) this.arena.enter(Mode.settle);
  }

  /** @returns The mode in which to go on. */
  private serve(request: number): number {
    const { arena, supervisor, timer } = this;
    const isMiss = request === Request.fault || request === Request.read || request === Request.write;
    const previous = timer.enter(
      isMiss ? Phase.tlbMisses : request === Request.helper ? Phase.helpers : Phase.translation,
    );
    let mode: number = Mode.resume;
    if (request === Request.fault) mode = this.fault();
    else if (isMiss) this.reach(request === Request.write ? 'write' : 'read');
    else if (request === Request.helper) this.helper();
    else if (request === Request.hot) this.reportHotBlock();
    else if (request === Request.enterPage) arena.setNumber(Control.answer, +this.enterPage(ThreadLayout.pc));
    else if (request === Request.findHandler) this.findHandler();
    else if (request === Request.raise) supervisor.raise(arena.word(Control.argument));
    else arena.setNumber(Control.answer, +this.fetch(request === Request.fetchTarget));
    timer.enter(previous);
    return mode;
  }

  /** The instruction that the interpreter is at, as 48 bits. */
  private get bits(): number {
    const { arena } = this;
    return (arena.word(Control.bits + 4) >>> 0) * 2 ** 16 + (arena.word(Control.bits) >>> 16);
  }

  private sample(): void {
    const page = this.spaces.current.admitted.get(Math.floor(this.supervisor.live.pc / PAGE_SIZE));
    if (page) this.compiler.sample(page);
  }

  private reportHotBlock(): void {
    const { pc } = this.supervisor.live;
    this.compiler.report(this.spaces.current.admitted.get(Math.floor(pc / PAGE_SIZE)) as CodePage, pc % PAGE_SIZE);
  }

  private findHandler(): void {
    if (!this.handlers.find(this.bits, this.arena.word(Control.argument))) this.supervisor.reject(this.bits);
  }

  private helper(): void {
    const { arena } = this;
    this.accesses.discardCopies();
    const length = (arena.word(Control.next) - arena.word(ThreadLayout.pc)) & 7;
    this.supervisor.runHelper(this.bits, arena.number(Control.location), length);
  }

  private reach(access: 'read' | 'write'): void {
    const { arena } = this;
    arena.setNumber(Control.limit, WINDOW_SIZE);
    if (this.supervisor.hooks.watchesPage) this.settleCondition();
    const isProbe = arena.word(Control.isProbe) !== 0;
    arena.setWord(Control.isProbe, 0);
    const [address, length] = [arena.number(Control.argument), arena.word(Control.secondArgument)];
    arena.setNumber(Control.answer, this.accesses.reach(address, length, access, isProbe));
  }

  /** `field` holds the address. */
  private enterPage(field: number): boolean {
    if (this.arena.word(field) & 1) this.supervisor.raise(Interruption.specification);
    return this.keeper.enterPage(this.arena.number(field));
  }

  /** @returns False if a hook has moved the pc or stopped the thread. */
  private fetch(isExecuteTarget: boolean): boolean {
    const { arena, supervisor } = this;
    const address = arena.number(Control.location);
    if (!this.enterPage(Control.location) && !isExecuteTarget) {
      this.settleCondition();
      if (supervisor.isDivertedAt(address)) return false;
    }
    const bits = supervisor.fetch(address);
    const last = address + lengthOfInstruction(bits) - 2;
    if (last % PAGE_SIZE < address % PAGE_SIZE) this.keeper.enterPage(last);
    arena.setWord(Control.bits, (bits % 2 ** 16) << 16);
    arena.setWord(Control.bits + 4, bits / 2 ** 16);
    return true;
  }

  /** Generated code touched a page that the host does not have there, or a file's page that is gone. */
  private fault(): number {
    const { arena } = this;
    const instruction = arena.number(Control.faultInstruction);
    const address = arena.number(Control.faultAddress) - arena.number(Control.window);
    const access = arena.word(Control.faultCause) & WAS_WRITE ? 'write' : 'read';
    const isBusError = arena.word(Control.faultSignal) === SIGBUS;
    const isMended = !isBusError && this.accesses.mend(address, access);
    // If the engine must leave, the code after the instruction may be stale.
    const site =
      isMended && arena.word(Control.budget) >= 0 ? undefined : this.store.faultSiteAt(instruction - arena.address);
    if (site) {
      if (!isMended) arena.setNumber(Control.limit, 0);
      arena.setNumber(Control.answer, arena.routine('bailAfterFault'));
      arena.setWord(Control.secondAnswer, site.place);
      arena.setWord(Control.secondAnswer + 4, site.recipe);
      arena.setNumber(Control.thirdAnswer, site.page.address);
    } else if (isMended) {
      if (arena.word(Control.budget) < 0 && instruction - arena.address >= Area.stitched) return Mode.step;
      arena.setNumber(Control.answer, instruction);
    } else if (isBusError) {
      const place = address >= 0 && address < WINDOW_SIZE ? address : this.supervisor.live.pc;
      throw new MemoryFault(place, access, 'no-backing');
    } else {
      // It is stitched code, or a handler whose second span took the first out. It starts again, and avoids the window.
      if (arena.number(Control.limit) === 0) throw new Error('a handler faulted outside the window');
      arena.setNumber(Control.limit, 0);
      return Mode.step;
    }
    return Mode.resume;
  }
}
