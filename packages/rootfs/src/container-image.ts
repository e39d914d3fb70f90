import * as v from 'valibot';
import { type ByteSource, piecesOf } from './byte-source.js';
import { contentsOf, inTurns } from './compression/index.js';
import { type ConfinedTree, namesOf } from './confined-tree.js';
import { checkDigest } from './digest.js';
import { entriesOf } from './tar/reader.js';

const LISTINGS = ['manifest.json', 'index.json'];
const IMAGE_PART = /^(blobs|oci-layout|repositories|(sha256:)?[0-9a-f]{64}(\.\w+)*)$/;
const ROOT_NAMES = ['bin', 'dev', 'etc', 'lib', 'sbin', 'usr', 'var'];
/** Where a file is named after its digest. */
const NAMED_DIGEST = /(?:^|\/)(?:(sha\d+)[:/])?([0-9a-f]{64,})(?:\.json)?$/;
const LISTING_TYPE = /\.(image\.(index|manifest)\.v1|distribution\.manifest(\.list)?\.v2)\+json$/;
const CONFIGURATION_TYPE = /\.(image\.config|container\.image)\.v1\+json$/;
const DEEPEST_INDEX = 8;

const list = <Item extends v.GenericSchema>(item: Item) => v.nullish(v.array(item), []);
const Platform = v.object({ architecture: v.nullish(v.string(), 'unknown'), os: v.nullish(v.string(), 'linux') });
const Descriptor = v.object({ digest: v.string(), mediaType: v.nullish(v.string()), platform: v.nullish(Platform) });
const DockerListing = v.array(v.object({ Config: v.string(), Layers: list(v.string()) }));
const OciDocument = v.union([
  v.object({ config: Descriptor, layers: list(Descriptor) }),
  v.object({ manifests: list(Descriptor) }),
]);
const Configuration = v.object({ ...Platform.entries, rootfs: v.nullish(v.object({ diff_ids: list(v.string()) })) });

/** A file of an image, and what its digest must be if that is known. */
interface Part {
  readonly path: string;
  readonly digest?: string;
}

interface Image {
  readonly configuration: Part;
  readonly layers: readonly Part[];
}

/** Tells a `docker save` or OCI archive from a root tarball, which its first few names give away. */
export async function isImageArchive(archive: ByteSource): Promise<boolean> {
  let [hasListing, hasPart] = [false, false];
  for await (const { path } of entriesOf(archive)) {
    const [name = ''] = namesOf(path);
    if (ROOT_NAMES.includes(name)) return false;
    hasListing ||= LISTINGS.includes(name);
    hasPart ||= IMAGE_PART.test(name);
    if (hasListing && hasPart) return true;
  }
  return false;
}

export function hasImageListing(layout: ConfinedTree): boolean {
  return LISTINGS.some((name) => layout.has(name));
}

/** The layers of the one s390x image in `layout`, lowest first. All their digests have been checked. */
export function layersOf(layout: ConfinedTree): Promise<ByteSource[]> {
  return new ImageReader(layout).layers();
}

class ImageReader {
  private readonly otherPlatforms = new Set<string>();
  private readonly visited = new Set<string>();

  constructor(private readonly layout: ConfinedTree) {}

  async layers(): Promise<ByteSource[]> {
    const { layers, configuration } = await this.chooseImage();
    const { rootfs } = await this.readJson(configuration, Configuration);
    const files: ByteSource[] = [];
    for (const [index, layer] of layers.entries()) {
      const file = await this.open(layer);
      // Docker's own format has only the digests of the layers without their compression.
      const contentDigest = layer.digest === undefined && rootfs?.diff_ids[index];
      if (contentDigest) await checkDigest(layer.path, contentsOf(file), contentDigest);
      files.push(file);
    }
    return files;
  }

  private async chooseImage(): Promise<Image> {
    const { layout } = this;
    const listed = layout.has('index.json') ? await this.ociImages({ path: 'index.json' }) : await this.dockerImages();
    const fitting: Image[] = [];
    // A listing may have platforms that were never pulled, or only in part.
    for (const image of listed.filter(({ configuration }) => layout.has(configuration.path))) {
      if (this.fits(await this.readJson(image.configuration, Configuration))) fitting.push(image);
    }
    if (fitting.length === 0) {
      const incomplete = listed.find(({ configuration }) => !layout.has(configuration.path));
      if (incomplete && this.otherPlatforms.size === 0) reportDamage(incomplete.configuration.path);
      const found = [...this.otherPlatforms].join(', ') || 'nothing';
      throw new Error(`it holds an image for ${found}, not s390x; pull the image with --platform linux/s390x`);
    }
    const whole = fitting.filter(({ layers }) => layers.every(({ path }) => layout.has(path)));
    const count = new Set(whole.map(({ configuration }) => configuration.path)).size;
    if (count > 1) throw new Error(`it holds ${count} s390x images; save only the one you want`);
    return whole[0] ?? fitting[0];
  }

  private fits({ architecture, os }: v.InferOutput<typeof Platform>): boolean {
    const isOurs = architecture === 's390x' && os === 'linux';
    if (!isOurs) this.otherPlatforms.add(architecture === 's390x' ? os : architecture);
    return isOurs;
  }

  private async dockerImages(): Promise<Image[]> {
    const partAt = (path: string): Part => {
      const [, algorithm = 'sha256', hash] = NAMED_DIGEST.exec(path) ?? [];
      return { path, digest: hash && `${algorithm}:${hash}` };
    };
    const listing = await this.readJson({ path: 'manifest.json' }, DockerListing);
    return listing.map(({ Config, Layers }) => ({ configuration: partAt(Config), layers: Layers.map(partAt) }));
  }

  /** Signatures and whatever else is no image are passed over. */
  private async ociImages(listing: Part, depth: number = 0): Promise<Image[]> {
    if (depth > DEEPEST_INDEX) throw new Error('its indexes are nested too deeply');
    if (this.visited.has(listing.path) || !this.layout.has(listing.path)) return [];
    this.visited.add(listing.path);
    const blobOf = ({ digest }: { digest: string }): Part => ({ path: `blobs/${digest.replace(':', '/')}`, digest });
    const document = await this.readJson(listing, OciDocument);
    if ('config' in document) {
      const { config, layers } = document;
      const isImage = !config.mediaType || CONFIGURATION_TYPE.test(config.mediaType);
      return isImage ? [{ configuration: blobOf(config), layers: layers.map(blobOf) }] : [];
    }
    const images: Image[] = [];
    for (const { mediaType, platform, digest } of document.manifests) {
      if ((mediaType && !LISTING_TYPE.test(mediaType)) || (platform && !this.fits(platform))) continue;
      images.push(...(await this.ociImages(blobOf({ digest }), depth + 1)));
    }
    return images;
  }

  private async open({ path, digest }: Part): Promise<ByteSource> {
    const file = this.layout.open(path) ?? reportDamage(path);
    if (digest !== undefined) await checkDigest(path, inTurns(piecesOf(file)), digest);
    return file;
  }

  private async readJson<Value>(part: Part, schema: v.GenericSchema<unknown, Value>): Promise<Value> {
    await this.open(part);
    const text = this.layout.textOf(part.path) ?? '';
    try {
      return v.parse(schema, JSON.parse(text));
    } catch {
      return reportDamage(part.path);
    }
  }
}

function reportDamage(path: string): never {
  throw new Error(`the image is damaged: its ${path} is missing or malformed`);
}
