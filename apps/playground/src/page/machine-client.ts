import type { Commands, MachineEvent, Reply, Request } from '../protocol.js';

type Result<Command extends keyof Commands> = Awaited<ReturnType<Commands[Command]>>;

/** Milliseconds that a worker gets to stop its program, before it is taken for stuck. */
const PATIENCE = 3000;

export function isCancellation(error: unknown): boolean {
  return error instanceof DOMException && error.name === 'AbortError';
}

/** The page's end of a worker with a machine in it. */
export class MachineClient {
  private readonly worker = new Worker(new URL('../worker/main.ts', import.meta.url), { type: 'module' });
  private readonly pending = new Map<number, { resolve(result: never): void; reject(error: unknown): void }>();
  private nextId = 0;
  private closedBy: Error | undefined;

  /** @param onFailure The worker could not be loaded, or threw where nothing caught it. It has been closed. */
  constructor(onEvent: (event: MachineEvent) => void, onFailure: (error: Error) => void) {
    this.worker.onmessage = ({ data }: MessageEvent<MachineEvent | Reply>): void => {
      if (this.closedBy) return;
      if (data.kind === 'reply') this.settle(data);
      else onEvent(data);
    };
    this.worker.onerror = ({ message }: ErrorEvent): void => {
      const error = new Error(`the machine failed: ${message ?? 'its script could not be loaded'}`);
      this.close(error);
      onFailure(error);
    };
  }

  get isClosed(): boolean {
    return this.closedBy !== undefined;
  }

  call<Command extends keyof Commands>(
    command: Command,
    ...args: Parameters<Commands[Command]>
  ): Promise<Result<Command>> {
    return new Promise((resolve, reject) => {
      if (this.closedBy) throw this.closedBy;
      this.pending.set(++this.nextId, { resolve, reject });
      this.worker.postMessage({ id: this.nextId, command, args } satisfies Request);
    });
  }

  /** For a command that has no answer, and that a closed machine need not get. */
  tell<Command extends keyof Commands>(command: Command, ...args: Parameters<Commands[Command]>): void {
    if (!this.closedBy) this.worker.postMessage({ id: 0, command, args } satisfies Request);
  }

  /** Ends the program, or else the whole machine. */
  async stop(): Promise<void> {
    const timer = setTimeout(() => this.close(), PATIENCE);
    await this.call('stop').catch(() => this.close());
    clearTimeout(timer);
  }

  close(reason: Error = new DOMException('the machine was closed', 'AbortError')): void {
    this.closedBy ??= reason;
    this.worker.terminate();
    for (const { reject } of this.pending.values()) reject(this.closedBy);
    this.pending.clear();
  }

  private settle({ id, result, failure }: Reply): void {
    const caller = this.pending.get(id);
    this.pending.delete(id);
    if (failure) caller?.reject(Object.assign(new Error(), failure));
    else caller?.resolve(result as never);
  }
}
