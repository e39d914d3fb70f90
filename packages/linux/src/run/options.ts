import type { User } from '../process/credentials.js';
import type { ExitStatus, Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import type { OpenFile } from '../vfs/open-file.js';

/** Opens a file of its own making for a process, as a host's terminal or standard stream does. */
export interface FileSource {
  open(task: Task): OpenFile;
}

/** A stream is read only as fast as the guest reads. */
export type Input = string | Uint8Array | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array | string> | FileSource;

/** The guest waits while a stream is full, or while a function's promise is pending. A stream is left open. */
export type Output = ((bytes: Uint8Array) => unknown) | WritableStream<Uint8Array> | FileSource;

/** Who a process is and where it starts. */
export interface ProcessOptions {
  /** `/` by default. */
  readonly cwd?: string;
  /** Root by default. */
  readonly user?: User;
  /** 0o022 by default. */
  readonly umask?: number;
  /** The id that it should have, if that is free. */
  readonly pid?: number;
  /** Resource limits by their numbers, in place of Linux's defaults. No limit is `Infinity`. */
  readonly limits?: Readonly<Record<number, { readonly soft: number; readonly hard: number }>>;
  /** The signals that it starts out ignoring. */
  readonly ignoredSignals?: readonly number[];
}

export interface RunOptions extends ProcessOptions {
  /** A guest path, a name to look for in `cwd` and then in the guest's PATH, or the bytes of an ELF file. */
  readonly program: string | Uint8Array;
  /** The arguments after the program's name. Here and in `env`, a lone U+DC80 to U+DCFF gives the byte 0x80 to 0xff. */
  readonly args?: readonly string[];
  /** The name that the program is told it has; `program` by default. */
  readonly argv0?: string;
  /** The whole environment. By default it has only PATH and HOME. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** RLIMIT_STACK in bytes; 8 MiB by default. */
  readonly stackSize?: number;
  /** Empty by default. */
  readonly stdin?: Input;
  /** Collected in the result by default. */
  readonly stdout?: Output;
  readonly stderr?: Output;
  /** More descriptors to start with, by number. `null` closes a standard one. */
  readonly files?: Readonly<Record<number, FileSource | null>>;
  /** Kills the program and all that it started. The run then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Milliseconds after which the run is aborted with an error named `TimeoutError`. */
  readonly timeLimit?: number;
}

export interface RunResult extends ExitStatus {
  /** As a shell reports it: the exit code, or 128 plus the number of the signal. */
  readonly status: number;
  /** If a signal killed the program: one line with the signal, address, symbol and instruction. */
  readonly crash: string | undefined;
  /** What was collected, as UTF-8. It is empty if the output went elsewhere. */
  readonly stdout: string;
  readonly stderr: string;
  readonly stdoutBytes: Uint8Array;
}

export interface RunningProgram {
  /** It runs its first instruction only once the caller has returned to the event loop. */
  readonly process: Process;
  /** Settles when the process has ended. Its descendants are killed once all are waiting, or two seconds later. */
  readonly finished: Promise<RunResult>;
}
