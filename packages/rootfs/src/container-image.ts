import * as v from 'valibot';
import type { ByteSource } from './byte-source.js';
import { type ConfinedTree, namesOf } from './confined-tree.js';
import { entriesOf } from './tar-reader.js';

const LISTINGS = ['manifest.json', 'index.json'];
const IMAGE_NAMES = /^(blobs|oci-layout|repositories|index\.json|manifest\.json|(sha256:)?[0-9a-f]{64}(\.\w+)*)$/;
const DEEPEST_INDEX = 4;

const Descriptors = v.array(v.object({ digest: v.string() }));
const DockerListing = v.array(v.object({ Config: v.string(), Layers: v.array(v.string()) }));
const OciDocument = v.union([
  v.object({ manifests: Descriptors }),
  v.object({ config: v.object({ digest: v.string() }), layers: Descriptors }),
]);
const Configuration = v.object({ architecture: v.optional(v.string(), 'unknown') });

interface Image {
  readonly configuration: string;
  readonly layers: readonly string[];
}

/** Tells a `docker save` or OCI archive from a root tarball, which its first few names give away. */
export async function isImageArchive(archive: ByteSource): Promise<boolean> {
  const topNames = new Set<string>();
  for await (const { path } of entriesOf(archive)) {
    const [name = 'blobs'] = namesOf(path);
    if (!IMAGE_NAMES.test(name)) return false;
    topNames.add(name);
  }
  return LISTINGS.some((name) => topNames.has(name));
}

export function hasImageListing(layout: ConfinedTree): boolean {
  return LISTINGS.some((name) => layout.has(name));
}

/** The layers of the one s390x image in `layout`, lowest first. */
export function layersOf(layout: ConfinedTree): ByteSource[] {
  const images = layout.has('index.json') ? ociImages(layout, 'index.json') : dockerImages(layout);
  const architectureOf = (image: Image): string => readJson(layout, image.configuration, Configuration).architecture;
  const fitting = images.filter((image) => architectureOf(image) === 's390x');
  if (fitting.length === 0) {
    const found = [...new Set(images.map(architectureOf))].join(', ') || 'nothing';
    throw new Error(`it holds an image for ${found}, not s390x; pull the image with --platform linux/s390x`);
  }
  const count = new Set(fitting.map(({ configuration }) => configuration)).size;
  if (count > 1) throw new Error(`it holds ${count} s390x images; save only the one you want`);
  return fitting[0].layers.map((layer) => layout.open(layer) ?? reportDamage(layer));
}

function dockerImages(layout: ConfinedTree): Image[] {
  const listing = readJson(layout, 'manifest.json', DockerListing);
  return listing.map(({ Config, Layers }) => ({ configuration: Config, layers: Layers }));
}

function ociImages(layout: ConfinedTree, path: string, depth: number = 0): Image[] {
  if (depth > DEEPEST_INDEX) throw new Error('its indexes are nested too deeply');
  const blobOf = ({ digest }: { digest: string }): string => `blobs/${digest.replace(':', '/')}`;
  const document = readJson(layout, path, OciDocument);
  if ('layers' in document) return [{ configuration: blobOf(document.config), layers: document.layers.map(blobOf) }];
  // An index may list platforms that were never pulled.
  const present = new Set(document.manifests.map(blobOf).filter((blob) => layout.has(blob)));
  return [...present].flatMap((blob) => ociImages(layout, blob, depth + 1));
}

function readJson<Value>(layout: ConfinedTree, path: string, schema: v.GenericSchema<unknown, Value>): Value {
  try {
    return v.parse(schema, JSON.parse(layout.textOf(path) ?? ''));
  } catch {
    return reportDamage(path);
  }
}

function reportDamage(path: string): never {
  throw new Error(`the image is damaged: its ${path} is missing or malformed`);
}
