// What the page and the worker say to each other.
import type { Settings } from './settings.js';

/** Disks are copied to the page in pieces of this many bytes. */
export const DISK_CHUNK = 2 ** 16;
export const GUARDED_SECTIONS = 64;
export const KEPT_TRACE_LINES = 500;

export type Launch =
  | { readonly kind: 'shell' }
  | { readonly kind: 'demo'; readonly name: string; readonly program: Uint8Array }
  | { readonly kind: 'program'; readonly name: string; readonly args: readonly string[] };

export interface ScreenSize {
  readonly columns: number;
  readonly rows: number;
}

export interface DiskRequest {
  readonly id: number;
  readonly name: string;
  /** 0 for /dev/sda. It is free. */
  readonly slot: number;
  readonly contents: Blob;
  /** Takes the file as a raw image even if it begins like another format. */
  readonly raw: boolean;
}

/** What the page can ask of a worker, which holds one machine for all its life. */
export interface Commands {
  boot(settings: Settings, archives: readonly File[]): Promise<MachineFacts>;
  /** Copies a file to /root. */
  install(program: File): void;
  uninstall(name: string): void;
  /** Ends what ran before, but only once the new program has proved able to start. */
  run(launch: Launch, size: ScreenSize): Promise<void>;
  stop(): Promise<void>;
  attachDisk(disk: DiskRequest): void;
  detachDisk(id: number): void;
  /** Sends a report now. */
  report(): void;
  setTracing(isOn: boolean): void;
  type(keys: string | Uint8Array): void;
  resize(size: ScreenSize): void;
  /** The screen has shown this many more bytes. */
  shown(length: number): void;
}

export interface StackLayer {
  readonly title: string;
  readonly name: string;
  readonly detail: string;
  readonly cores: readonly { readonly type: string; readonly shared: number; readonly dedicated: number }[];
}

export interface MachineFacts {
  /** What each plugin added, in words. */
  readonly additions: Readonly<Record<string, string>>;
  /** From the machine up to the guest. It is absent without the STHYI plugin. */
  readonly stack?: readonly StackLayer[];
  /** What is odd about each archive, if anything. */
  readonly warnings: readonly (string | undefined)[];
}

export interface GuardedPicture {
  readonly origin: bigint;
  readonly sectionSize: bigint;
  readonly guardedSections: readonly number[];
  readonly eventCounts: readonly number[];
}

export interface PartitionPicture {
  readonly name: string;
  readonly start: number;
  readonly size: number;
  readonly type?: string;
  readonly label?: string;
}

export interface DiskPicture {
  readonly id: number;
  readonly device: string;
  readonly size: number;
  readonly blockSize: number;
  readonly partitions: readonly PartitionPicture[];
}

/** Counts are since the program started. */
export interface Counters {
  readonly milliseconds: number;
  readonly instructions: number;
  readonly compiledInstructions: number;
  readonly codeBytes: number;
  readonly memoryBytes: number;
}

export interface DiskChange {
  readonly id: number;
  readonly index: number;
  readonly bytes: Uint8Array<ArrayBuffer>;
}

export interface Report {
  /** Absent while nothing runs. */
  readonly counters?: Counters;
  readonly guarded?: GuardedPicture;
  readonly disks: readonly DiskPicture[];
  /** These two hold what is new since the last report. */
  readonly diskChanges: readonly DiskChange[];
  readonly trace: readonly string[];
}

export type MachineEvent =
  | { readonly kind: 'progress'; readonly label: string; readonly fraction: number }
  | { readonly kind: 'started'; readonly launch: Launch }
  | { readonly kind: 'output'; readonly bytes: Uint8Array }
  | { readonly kind: 'notice'; readonly message: string }
  | { readonly kind: 'report'; readonly report: Report }
  | { readonly kind: 'ended'; readonly outcome: string };

export interface Failure {
  readonly name: string;
  readonly message: string;
  /** The index of the archive that could not be unpacked. */
  readonly archive?: number;
}

export interface Request {
  readonly id: number;
  readonly command: keyof Commands;
  readonly args: readonly unknown[];
}

export interface Reply {
  readonly kind: 'reply';
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: Failure;
}

export function failureOf(error: unknown): Failure {
  if (!(error instanceof Error)) return { name: '', message: String(error) };
  const { name, message, archive }: Failure = error;
  return { name, message, archive };
}
