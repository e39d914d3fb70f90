import type { VNode } from 'preact';
import { byteSize, withCommas } from '../format.js';
import type { DiskImage } from '../page/disk-image.js';
import type { DiskPicture } from '../protocol.js';
import type { Props } from './props.js';

const COLOURS = 4;
/** A partition with less of the disk than this has no room for its name. */
const NAMED_SHARE = 0.1;
const TYPE_NAMES: Readonly<Record<string, string>> = {
  5: 'Extended',
  7: 'NTFS or exFAT',
  b: 'FAT32',
  c: 'FAT32',
  f: 'Extended',
  82: 'Linux swap',
  83: 'Linux',
  85: 'Extended',
  '8e': 'Linux LVM',
  ef: 'EFI system',
  '0FC63DAF-8483-4772-8E79-3D69D8477DE4': 'Linux',
  '0657FD6D-A4AB-43C4-84E5-0933C84B4F4F': 'Linux swap',
  'E6D6D379-F507-44C2-A23C-238F2A3DF928': 'Linux LVM',
  'C12A7328-F81F-11D2-BA4B-00A0C93EC93B': 'EFI system',
};

export function DiskMaps(props: Props): VNode {
  const { playground, state } = props;
  if (!state.settings.plugins.includes('dev-sd')) return <p class="empty">The dev-sd plugin is switched off.</p>;
  const { attached, disks, demoDisk } = state;
  const caption =
    attached.length > 0
      ? 'The partitions that the kernel knows. They change when it reads a table again.'
      : 'There is no disk. Drop in a raw image, or start with a blank one.';
  return (
    <>
      <div class="caption">
        <p>
          {demoDisk && disks.length > 0
            ? 'The demo has a disk of its own. Yours come back when you run something else.'
            : caption}
        </p>
        <button type="button" onClick={() => playground.addBlankDisk()}>
          Add a blank disk
        </button>
      </div>
      {attached.map((picture) => {
        const image = [demoDisk, ...disks].find((disk) => disk?.id === picture.id);
        return image && <DiskMap {...props} key={picture.id} picture={picture} image={image} />;
      })}
    </>
  );
}

function DiskMap({ playground, picture, image }: Props & { picture: DiskPicture; image: DiskImage }): VNode {
  const { device, size, blockSize, partitions } = picture;
  const colourOf = (index: number): string => `var(--series-${index % COLOURS})`;
  const share = (bytes: number): string => `${(100 * bytes) / size}%`;
  return (
    <section class="disk" aria-label={`/dev/${device}`}>
      <div class="caption">
        <h3>
          /dev/{device} <span class="hint">{`${image.name}, ${byteSize(size)}`}</span>
        </h3>
        <button type="button" onClick={() => playground.download(image)}>
          Download
        </button>
      </div>
      <div class="map">
        {partitions.length === 0 && <p>No partitions</p>}
        {partitions.map(({ name, start, size: length }, index) => (
          <span
            key={name}
            aria-hidden="true"
            title={name}
            style={{ left: share(start), width: share(length), background: colourOf(index) }}
          >
            {length / size >= NAMED_SHARE && name}
          </span>
        ))}
      </div>
      {partitions.length > 0 && (
        <table>
          <thead>
            <tr>
              <th>Partition</th>
              <th class="number">First sector</th>
              <th class="number">Size</th>
              <th>Type</th>
            </tr>
          </thead>
          <tbody>
            {partitions.map(({ name, start, size: length, type = '', label }, index) => (
              <tr key={name}>
                <td>
                  <span class="key" style={{ '--key': colourOf(index) }}>
                    {name}
                  </span>
                </td>
                <td class="number">{withCommas(start / blockSize)}</td>
                <td class="number">{byteSize(length)}</td>
                <td>
                  {TYPE_NAMES[type] ?? type} {label && <q>{label}</q>}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </section>
  );
}
