export const MAX_PARTITION_NUMBER = 255;

/** What a parser reads from. */
export interface TableSource {
  readonly size: number;
  readonly blockSize: number;
  /** @returns `undefined` if any of the bytes lie past the end or cannot be read. */
  read(position: number, length: number): DataView | undefined;
}

/** What a table says about a partition, besides where it is. */
export interface PartitionDescription {
  /** As sfdisk writes it: `83` in a DOS table, a GUID in GPT, the file-system type in a BSD label. */
  readonly type?: string;
  /** PARTUUID. */
  readonly uuid?: string;
  /** PARTLABEL, which only GPT has. */
  readonly label?: string;
}

/** `start` and `size` are in bytes. */
export interface TableEntry extends PartitionDescription {
  readonly number: number;
  readonly start: number;
  readonly size: number;
}

export const hexDigits = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');
