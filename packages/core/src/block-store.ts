/**
 * The bytes behind a disk. Every range it is given lies within `size`. Methods do all that they are asked, or throw a
 * `SystemError`, which the guest sees.
 */
export interface BlockStore {
  /** In bytes. It never changes. */
  readonly size: number;
  readonly readOnly?: boolean;
  /** What messages call it, such as a file's path. */
  readonly name?: string;
  /** Equal for two stores that hold the very same bytes, so that those are not attached twice. */
  readonly identity?: string;
  read(target: Uint8Array, position: number): void;
  /** `source` is only valid during the call. */
  write(source: Uint8Array, position: number): void;
  /** Returns once all earlier writes are on stable storage. */
  sync?(): void;
  /** Gives up the space of a range, which then reads as zeros. */
  discard?(position: number, length: number): void;
  close?(): void;
}
