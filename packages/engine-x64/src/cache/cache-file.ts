import {
  closeSync,
  constants,
  fstatSync,
  ftruncateSync,
  linkSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  writeSync,
} from 'node:fs';
import { type Host, Sys } from '../host/host.js';
import { CACHE_SUFFIX, isPrivate } from './cache-folder.js';

const { O_APPEND, O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_RDONLY, O_RDWR, O_WRONLY } = constants;
const SEEK_CUR = 1;

const HEADER_SIZE = 4096;
/** A bucket of the index has four triples of doubles: a hash, a position and a length. */
const [BUCKETS, WAYS, FIELDS] = [8192, 4, 3];
const BUCKET_SIZE = WAYS * FIELDS * 8;
export const EMPTY_FILE_SIZE = HEADER_SIZE + BUCKETS * BUCKET_SIZE;
const LARGEST_RECORD = 2 ** 24;

/**
 * A table from hashes to records, in a file that many processes use without locks. Records are only appended, and the
 * index is written afterwards. A race or a crash can lose a record, or give a wrong one, so readers must check them.
 */
export class CacheFile {
  private readonly bucket = new Float64Array(WAYS * FIELDS);
  private buffer = new Uint8Array(2 ** 16);

  private constructor(
    private readonly descriptor: number,
    private readonly path: string,
  ) {}

  /** Undefined unless it is there, is this user's alone, and was made in that very place for `key`. */
  static open(path: string, key: string, isForWriting: boolean): CacheFile | undefined {
    let descriptor = -1;
    try {
      descriptor = openSync(path, (isForWriting ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_NONBLOCK);
      const expected = headerFor(descriptor, key);
      const found = Buffer.alloc(expected?.length ?? 0);
      if (expected && readSync(descriptor, found, 0, found.length, 0) && found.equals(expected))
        return new CacheFile(descriptor, path);
    } catch {
      // Any other file is as good as none.
    }
    if (descriptor >= 0) closeSync(descriptor);
    return undefined;
  }

  /** Makes an empty one, unless another process just has. With `replaces`, it takes the place of whatever is there. */
  static create(path: string, key: string, replaces: boolean): void {
    const temporary = `${path}.${process.pid}-${Math.random().toString(36).slice(2)}${CACHE_SUFFIX}`;
    const descriptor = openSync(temporary, O_RDWR | O_CREAT | O_EXCL, 0o600);
    try {
      ftruncateSync(descriptor, EMPTY_FILE_SIZE);
      writeSync(descriptor, headerFor(descriptor, key) ?? Buffer.alloc(0));
      try {
        (replaces ? renameSync : linkSync)(temporary, path);
      } catch (error) {
        // Not every file system has links.
        if ((error as NodeJS.ErrnoException).code !== 'EEXIST') renameSync(temporary, path);
      }
    } finally {
      closeSync(descriptor);
      rmSync(temporary, { force: true });
    }
  }

  get size(): number {
    return fstatSync(this.descriptor).size;
  }

  /** The answer is valid until the next call. */
  read(hash: number): Uint8Array | undefined {
    const { bucket } = this;
    const way = this.wayOf(hash);
    if (bucket[way] !== hash) return undefined;
    const position = bucket[way + 1];
    const length = bucket[way + 2];
    if (
      !(length > 0 && length <= LARGEST_RECORD && length % 16 === 0 && Number.isSafeInteger(position) && position > 0)
    )
      return undefined;
    if (length > this.buffer.length) this.buffer = new Uint8Array(length);
    return readSync(this.descriptor, this.buffer, 0, length, position) === length
      ? this.buffer.subarray(0, length)
      : undefined;
  }

  append(host: Host, records: ReadonlyMap<number, Uint8Array>): void {
    const all = Buffer.concat([...records.values()]);
    const appending = openSync(this.path, O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK);
    let position: number;
    try {
      if (fstatSync(appending, { bigint: true }).ino !== fstatSync(this.descriptor, { bigint: true }).ino) return;
      if (writeSync(appending, all) < all.length) return;
      position = host.syscall(Sys.lseek, appending, 0, SEEK_CUR) - all.length;
    } finally {
      closeSync(appending);
    }
    for (const [hash, { length }] of records) {
      const way = this.wayOf(hash);
      writeSync(
        this.descriptor,
        Float64Array.of(hash, position, length),
        0,
        FIELDS * 8,
        bucketPosition(hash) + way * 8,
      );
      position += length;
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }

  /** Reads the hash's bucket. @returns Where in that the hash is, or else the oldest entry. */
  private wayOf(hash: number): number {
    const { bucket } = this;
    if (readSync(this.descriptor, bucket, 0, BUCKET_SIZE, bucketPosition(hash)) < BUCKET_SIZE) bucket.fill(0);
    let oldest = 0;
    for (let way = 0; way < bucket.length; way += FIELDS) {
      if (bucket[way] === hash) return way;
      if (!(bucket[way + 1] >= bucket[oldest + 1])) oldest = way;
    }
    return oldest;
  }
}

const bucketPosition = (hash: number): number => HEADER_SIZE + (hash % BUCKETS) * BUCKET_SIZE;

/** A file that came with a root, and that a guest moved here with its folder, cannot have known its inode and birth. */
function headerFor(descriptor: number, key: string): Buffer | undefined {
  const status = fstatSync(descriptor, { bigint: true });
  if (!status.isFile() || !isPrivate({ uid: Number(status.uid), mode: Number(status.mode) })) return undefined;
  return Buffer.from(`emu390 code ${status.ino} ${status.birthtimeNs} ${key}\n`.slice(0, HEADER_SIZE));
}
