const MAGIC = 'glibc-ld.so.cache1.1';
const HEADER_SIZE = 48;
const ENTRY_SIZE = 24;
const BIG_ENDIAN = 3;
/** A library for glibc on 64-bit s390. */
const LIBRARY_KIND = 0x0403;
const LIBRARY_NAME = /^(lib|ld)[!-~]*\.so(\.[\d.]+)?$/;
const PARTS_OF_A_NAME = /\d+|\D/g;

/** The order that the loader's binary search expects: runs of digits are numbers, and sort after all else. */
function sortKey(name: string): string {
  return name.replace(PARTS_OF_A_NAME, (part) => (part >= '0' && part < ':' ? `\x7f${part.padStart(20, '0')}` : part));
}

/**
 * The contents of /etc/ld.so.cache. Without that file, glibc's loader tries a thousand paths in every process.
 * @param directories Guest paths. Of two libraries with one name, that in the earlier directory is listed.
 */
export function loaderCache(directories: readonly string[], namesIn: (directory: string) => string[]): Uint8Array {
  const paths = new Map<string, string>();
  for (const directory of directories) {
    for (const name of namesIn(directory)) {
      if (LIBRARY_NAME.test(name) && !paths.has(name)) paths.set(name, `${directory}/${name}\0`);
    }
  }
  const libraries = [...paths]
    .map(([name, path]) => ({ name, path, key: sortKey(name) }))
    .sort((a, b) => (a.key < b.key ? 1 : -1));
  const encoder = new TextEncoder();
  const strings = encoder.encode(libraries.map(({ path }) => path).join(''));
  let start = HEADER_SIZE + ENTRY_SIZE * libraries.length;
  const cache = new Uint8Array(start + strings.length);
  cache.set(encoder.encode(MAGIC));
  cache.set(strings, start);
  const table = new DataView(cache.buffer);
  table.setUint32(20, libraries.length);
  table.setUint32(24, strings.length);
  table.setUint8(28, BIG_ENDIAN);
  for (const [index, { name, path }] of libraries.entries()) {
    const [entry, end] = [HEADER_SIZE + ENTRY_SIZE * index, start + encoder.encode(path).length];
    table.setUint32(entry, LIBRARY_KIND);
    table.setUint32(entry + 4, end - name.length - 1);
    table.setUint32(entry + 8, start);
    start = end;
  }
  return cache;
}
