import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';

export interface TarEntry {
  readonly path: string;
  readonly content?: string | Uint8Array;
  readonly symlink?: string;
  readonly hardLink?: string;
  readonly mode?: number;
}

const BLOCK = 512;
const LONGEST_NAME = 100;
const LONG_NAME = '././@LongLink';

/** A tar archive with exactly these entries, be they such as tar(1) refuses. A path that ends in / is a directory. */
export function tarOf(entries: readonly TarEntry[]): Buffer {
  const withLongNames = entries.flatMap((entry) =>
    entry.path.length > LONGEST_NAME ? [{ path: LONG_NAME, content: entry.path }, entry] : [entry],
  );
  const blocks = withLongNames.flatMap(({ path, content = '', symlink, hardLink, mode = 0o755 }: TarEntry) => {
    const [header, data] = [Buffer.alloc(BLOCK), Buffer.from(content)];
    const type = path === LONG_NAME ? 'L' : symlink ? '2' : hardLink ? '1' : path.endsWith('/') ? '5' : '0';
    const fields = {
      0: path.slice(0, LONGEST_NAME),
      100: mode.toString(8),
      124: data.length.toString(8),
      148: ' '.repeat(8),
      156: type,
    };
    for (const [offset, text] of Object.entries(fields)) header.write(text, Number(offset));
    header.write(symlink ?? hardLink ?? '', 157);
    header.write(
      `${header
        .reduce((sum, byte) => sum + byte)
        .toString(8)
        .padStart(6, '0')}\0`,
      148,
    );
    return [header, data, Buffer.alloc(-data.length & (BLOCK - 1))];
  });
  return Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]);
}

/** An archive as `docker save` wrote them before it took up the OCI layout. */
export function dockerArchiveOf(layers: readonly Buffer[], architecture: string = 's390x'): Buffer {
  const files = layers.map((content) => ({ path: `${digestOf(content)}/layer.tar`, content }));
  const configuration = JSON.stringify({ architecture, os: 'linux' });
  const listing = [{ Config: `${digestOf(configuration)}.json`, Layers: files.map(({ path }) => path) }];
  return tarOf([
    ...files,
    { path: listing[0].Config, content: configuration },
    { path: 'manifest.json', content: JSON.stringify(listing) },
  ]);
}

/** An OCI archive whose index has an image for each architecture. */
export function ociArchiveOf(layersByArchitecture: Readonly<Record<string, readonly Buffer[]>>): Buffer {
  const blobs: TarEntry[] = [];
  const blob = (value: object): { digest: string } => {
    const content = Buffer.isBuffer(value) ? gzipSync(value) : JSON.stringify(value);
    blobs.push({ path: `blobs/sha256/${digestOf(content)}`, content });
    return { digest: `sha256:${digestOf(content)}` };
  };
  const manifests = Object.entries(layersByArchitecture).map(([architecture, layers]) =>
    blob({ config: blob({ architecture, os: 'linux' }), layers: layers.map(blob) }),
  );
  const index = JSON.stringify({ schemaVersion: 2, manifests: [blob({ manifests })] });
  const marker = { path: 'oci-layout', content: '{"imageLayoutVersion":"1.0.0"}' };
  return tarOf([...blobs, { path: 'index.json', content: index }, marker]);
}

function digestOf(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}
