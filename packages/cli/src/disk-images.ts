import { type BlockStore, CompositionError, type Plugin, type PluginContext } from '@emu390/core';
import { DISKS, DiskError, overlayStore, scsiDisks } from '@emu390/dev-sd';
import { ImageError, imageFile, scratchImage } from '@emu390/host-node';

/** A raw image on the host, to attach as a SCSI disk. */
export interface DiskImage {
  readonly file: string;
  readonly readOnly?: boolean;
  /** Keeps the guest's writes in a temporary file, and leaves the image as it is. */
  readonly snapshot?: boolean;
  /** The size of a logical block; 512 bytes by default. */
  readonly sector?: number;
  /** Takes the file as a raw image even if it begins like a qcow2 or compressed one. */
  readonly raw?: boolean;
}

/** The `dev-sd` plugin, with images that are opened only when a machine is made. */
export function imageDisks(images: readonly DiskImage[], warn?: (message: string) => void): Plugin {
  const plugin = scsiDisks({ warn });
  return {
    ...plugin,
    activate(context: PluginContext): void {
      plugin.activate(context);
      try {
        for (const image of images) attach(context, image);
      } catch (error) {
        // The image is at fault, so the message need not blame the plugin.
        if (!(error instanceof ImageError || error instanceof DiskError)) throw error;
        throw new CompositionError('plugin-failed', [plugin.name], error.message, { cause: error });
      }
    },
  };
}

function attach({ own, resolve }: PluginContext, image: DiskImage): void {
  const store = openStore(image);
  // The disk closes it too, but only if it gets attached.
  own({ dispose: (): void => store.close?.() });
  resolve(DISKS).attach({ store, readOnly: image.readOnly, blockSize: image.sector });
}

function openStore({ file, readOnly, snapshot, raw }: DiskImage): BlockStore {
  const image = imageFile(file, { readOnly: readOnly || snapshot, raw });
  return snapshot ? overlayStore(image, scratchImage(image.size)) : image;
}
