const BYTE_UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
const compactNumber = new Intl.NumberFormat('en', { notation: 'compact' });
const longNumber = new Intl.NumberFormat('en', {
  notation: 'compact',
  compactDisplay: 'long',
  maximumSignificantDigits: 3,
});

export function withCommas(count: number): string {
  return Math.round(count).toLocaleString('en');
}

/** Such as `12K`. */
export function abbreviated(count: number): string {
  return compactNumber.format(count);
}

/** Such as `12.3 million`. */
export function inWords(count: number): string {
  return longNumber.format(Math.round(count));
}

export function counted(count: number, noun: string): string {
  return `${withCommas(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function byteSize(bytes: number): string {
  const unit = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), BYTE_UNITS.length - 1);
  return `${Number((bytes / 1024 ** unit).toFixed(1))} ${BYTE_UNITS[unit]}`;
}

export function percent(fraction: number): string {
  return `${Number((100 * fraction).toFixed(1))}%`;
}

export function seconds(milliseconds: number): string {
  return `${Number((milliseconds / 1000).toFixed(milliseconds < 1000 ? 3 : 1))} s`;
}
