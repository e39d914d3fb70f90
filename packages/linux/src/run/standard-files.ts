import type { Task } from '../process/task.js';
import type { OpenFile } from '../vfs/open-file.js';
import type { FileSource, Output, RunOptions, RunResult } from './options.js';
import { Collector, InputStream, OutputStream } from './streams.js';

export type CollectedOutput = Pick<RunResult, 'stdout' | 'stderr' | 'stdoutBytes'>;

const Descriptor = { stdin: 0, stdout: 1, stderr: 2 } as const;
const isFileSource = (value: unknown): value is FileSource => typeof (value as FileSource).open === 'function';

/** The descriptors that a process gets from the host. */
export class StandardFiles {
  private readonly collectors = new Map<number, Collector>();
  private readonly outputs = new Map<Output, OutputStream>();
  private readonly writers: WritableStreamDefaultWriter<Uint8Array>[] = [];

  /** @param failed Told when one of the host's streams or functions fails. */
  constructor(
    private readonly task: Task,
    private readonly failed: (error: unknown) => void,
  ) {}

  open({ stdin = '', stdout, stderr, files = {} }: Pick<RunOptions, 'stdin' | 'stdout' | 'stderr' | 'files'>): void {
    const { task } = this;
    task.files.set(
      Descriptor.stdin,
      isFileSource(stdin) ? stdin.open(task) : new InputStream(task, stdin, this.failed),
    );
    task.files.set(Descriptor.stdout, this.openOutput(Descriptor.stdout, stdout));
    task.files.set(Descriptor.stderr, this.openOutput(Descriptor.stderr, stderr));
    for (const [descriptor, source] of Object.entries(files)) {
      if (source) task.files.set(Number(descriptor), source.open(task));
      else if (task.files.find(Number(descriptor))) task.files.close(Number(descriptor));
    }
  }

  get isDrained(): boolean {
    return [...this.outputs.values()].every(({ pending }) => !pending);
  }

  /** Settles when the host has taken all that was written. */
  async drained(): Promise<void> {
    for (const { pending } of this.outputs.values()) await pending;
  }

  /** Lets go of the host's streams. */
  finish(): CollectedOutput {
    for (const writer of this.writers.splice(0)) writer.releaseLock();
    const [stdoutBytes, stderrBytes] = [Descriptor.stdout, Descriptor.stderr].map(
      (descriptor) => this.collectors.get(descriptor)?.finish() ?? new Uint8Array(0),
    );
    const decode = (bytes: Uint8Array): string => (bytes.length > 0 ? new TextDecoder().decode(bytes) : '');
    return { stdoutBytes, stdout: decode(stdoutBytes), stderr: decode(stderrBytes) };
  }

  private openOutput(descriptor: number, output: Output | undefined): OpenFile {
    const { task, failed } = this;
    if (!output) {
      const collector = new Collector(task.kernel.memory.charge(0));
      this.collectors.set(descriptor, collector);
      return new OutputStream(task, (bytes) => collector.add(bytes), failed);
    }
    if (isFileSource(output)) return output.open(task);
    const file = this.outputs.get(output)?.retain() ?? new OutputStream(task, this.takerFor(output), failed);
    this.outputs.set(output, file);
    return file;
  }

  private takerFor(output: Exclude<Output, FileSource>): (bytes: Uint8Array) => unknown {
    if (typeof output !== 'function') {
      const writer = output.getWriter();
      this.writers.push(writer);
      return (bytes) => writer.write(bytes);
    }
    return (bytes) => {
      try {
        return output(bytes);
      } catch (error) {
        return Promise.reject(error);
      }
    };
  }
}
