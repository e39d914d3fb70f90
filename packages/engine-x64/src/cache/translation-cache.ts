import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { PAGE_SIZE } from '@emu390/core';
import type { Host } from '../host/host.js';
import { entriesOf } from '../region.js';
import { CacheFile } from './cache-file.js';
import { CACHE_SUFFIX, type CacheSettings, makeFolder, problemWith, trim } from './cache-folder.js';

/** A record has the checksum of its rest, then the page itself, then the page's regions. */
const CONTENTS_START = 16;
const REGIONS_START = CONTENTS_START + PAGE_SIZE;
const MOST_WAITING_BYTES = 2 ** 22;

interface Addition {
  readonly contents: Uint8Array;
  readonly regions: readonly Uint8Array[];
  /** Whether they take the place of those that the file has. */
  readonly replaces: boolean;
}

/**
 * Keeps the regions of pages on disk, by the pages' contents. A hash only finds a record: the page is compared in full,
 * so no guest can get another's code by a collision. Whatever goes wrong with the disk costs only time.
 */
export class TranslationCache {
  /** Null if there is none to read. */
  private file: CacheFile | null | undefined = undefined;
  private additions: Addition[] = [];
  private waitingBytes = 0;

  constructor(
    private readonly settings: CacheSettings,
    private readonly host: Host,
    /** All that a translation depends on but its page. */
    private readonly key: () => string,
    private readonly checksum: (bytes: Uint8Array) => number,
  ) {}

  /** The regions of a page, end to end, valid until the next call. A page that was only marked as hot has none. */
  find(contents: Uint8Array): Uint8Array | undefined {
    try {
      if (this.file === undefined)
        this.file = (!problemWith(this.settings.folder) && CacheFile.open(this.path, this.key(), false)) || null;
      return this.file ? this.regionsIn(this.file, contents) : undefined;
    } catch (error) {
      return ignoreHostError(error);
    }
  }

  add(contents: Uint8Array, regions: readonly Uint8Array[], replaces: boolean): void {
    this.additions.push({ contents: contents.slice(), regions, replaces });
    for (const { length } of [contents, ...regions]) this.waitingBytes += length;
    if (this.waitingBytes > MOST_WAITING_BYTES) this.flush();
  }

  flush(): void {
    const { additions } = this;
    this.additions = [];
    this.waitingBytes = 0;
    if (additions.length === 0) return;
    let file: CacheFile | undefined;
    try {
      file = this.openForWriting();
      if (!file) return;
      file.append(this.host, this.recordsFor(file, additions));
      trim(this.settings.folder, this.settings.limit);
    } catch (error) {
      ignoreHostError(error);
    } finally {
      file?.close();
      this.close();
    }
  }

  /** It opens again when it is next used, with the key as it is then. */
  close(): void {
    this.file?.close();
    this.file = undefined;
  }

  private get path(): string {
    const key = this.key();
    const padded = Buffer.from(key.padEnd(Math.ceil(key.length / 16) * 16), 'latin1');
    return join(this.settings.folder, this.checksum(padded).toString(16) + CACHE_SUFFIX);
  }

  /** A file that has grown to half the limit starts afresh, which also rids it of records that were replaced. */
  private openForWriting(): CacheFile | undefined {
    const { folder, limit } = this.settings;
    const [path, key] = [this.path, this.key()];
    makeFolder(folder);
    if (problemWith(folder)) return undefined;
    const existed = lstatSync(path, { throwIfNoEntry: false }) !== undefined;
    const file = existed ? CacheFile.open(path, key, true) : undefined;
    if (file && file.size < limit / 2) return file;
    file?.close();
    CacheFile.create(path, key, existed);
    return CacheFile.open(path, key, true);
  }

  private regionsIn(file: CacheFile, contents: Uint8Array): Uint8Array | undefined {
    const record = file.read(this.checksum(contents));
    if (!record || record.length < REGIONS_START) return undefined;
    const isSound =
      new Float64Array(record.buffer, record.byteOffset, 1)[0] === this.checksum(record.subarray(CONTENTS_START));
    return isSound && Buffer.compare(record.subarray(CONTENTS_START, REGIONS_START), contents) === 0
      ? record.subarray(REGIONS_START)
      : undefined;
  }

  /** Each page keeps the regions that the file has for it, and gains those that can be entered somewhere new. */
  private recordsFor(file: CacheFile, additions: readonly Addition[]): Map<number, Uint8Array> {
    const records = new Map<number, Uint8Array>();
    for (const { contents, regions, replaces } of additions) {
      const hash = this.checksum(contents);
      const earlier = records.get(hash);
      if (earlier && Buffer.compare(earlier.subarray(CONTENTS_START, REGIONS_START), contents) !== 0) continue;
      const old = replaces ? undefined : (earlier?.subarray(REGIONS_START) ?? this.regionsIn(file, contents));
      const known = old && new Set(entriesOf(old));
      const fresh = known
        ? regions.filter((region) => entriesOf(region).some((offset) => !known.has(offset)))
        : regions;
      if (old && fresh.length === 0) continue;
      const parts = [new Uint8Array(CONTENTS_START), contents, ...(old ? [old] : []), ...fresh];
      const record = Buffer.concat(parts);
      record.writeDoubleLE(this.checksum(record.subarray(CONTENTS_START)));
      records.set(hash, record);
    }
    return records;
  }
}

function ignoreHostError(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).syscall === undefined) throw error;
  return undefined;
}
