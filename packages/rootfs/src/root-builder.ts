import type { ByteSource } from './byte-source.js';
import { ConfinedTree } from './confined-tree.js';
import { hasImageListing, isImageArchive, layersOf } from './container-image.js';
import { type Alternative, isDebianPackage, unpackDebianPackage } from './debian-package.js';
import type { Folder } from './folder.js';
import { addSystemFiles, mergeUsr } from './system-files.js';
import { unpackTar, type Warn } from './unpack-tar.js';

const SIGNS_OF_ROOT = ['usr', 'bin/sh', 'lib/ld64.so.1', 'oci-layout'];

export interface AddOptions {
  /** Told of what is odd about the archive, but no reason to refuse it. */
  readonly warn?: Warn;
}

/** Puts a root together, each archive over those before it. An error's message says what is wrong with the archive. */
export class RootBuilder {
  private readonly tree: ConfinedTree;
  private readonly alternatives: Alternative[] = [];

  constructor(folder: Folder) {
    this.tree = new ConfinedTree(folder);
  }

  /** Unpacks a tarball, a .deb, or a `docker save` or OCI archive. They are told apart by their contents. */
  async add(archive: ByteSource, { warn }: AddOptions = {}): Promise<void> {
    const { tree } = this;
    if (isDebianPackage(archive)) {
      mergeUsr(tree);
      this.alternatives.push(...(await unpackDebianPackage(archive, tree, warn)));
    } else if (await isImageArchive(archive)) {
      await tree.folder.withScratch(async (layout) => {
        await unpackTar(archive, new ConfinedTree(layout), 'tarball');
        await this.addImageLayout(layout);
      });
    } else {
      const [top, another] = await unpackTar(archive, tree, 'tarball', warn);
      if (another === undefined && top !== 'usr' && SIGNS_OF_ROOT.some((path) => holds(tree, top, path))) {
        warn?.(`all of it is inside the folder ${top}, and so ends up in /${top}; pack it with tar -C FOLDER .`);
      }
    }
  }

  /** Unpacks the layers of an image that is a folder. */
  async addImageLayout(layout: Folder): Promise<void> {
    for (const layer of await layersOf(new ConfinedTree(layout))) await unpackTar(layer, this.tree, 'layer');
  }

  /** Adds what maintainer scripts or a container runtime would have, such as /tmp, /etc/passwd and /bin/sh. */
  finish(): void {
    addSystemFiles(this.tree, this.alternatives);
  }
}

function holds(tree: ConfinedTree, folder: string | undefined, path: string): boolean {
  return folder !== undefined && tree.folder.kindOf(folder) === 'directory' && tree.has(`${folder}/${path}`);
}

export function isImageLayout(folder: Folder): boolean {
  return hasImageListing(new ConfinedTree(folder));
}
