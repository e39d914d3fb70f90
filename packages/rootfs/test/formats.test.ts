import { createHash, randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { dockerArchiveOf, type TarEntry, tarOf } from '../../../test/cli/archives.js';
import { describeWith, run } from '../../../test/support/index.js';
import { unpack } from './unpack.js';

const HELLO = tarOf([{ path: 'a', content: 'hello' }]);
const [HEADER_AND_TEXT, WITHOUT_END] = [512 + 5, 1024];

describeWith(['bzip2', 'xz', 'zstd'], 'compression', () => {
  const text = randomBytes(90_000).toString('hex');
  const archive = tarOf([{ path: 'a', content: text }]);
  const compress = async (command, input) => (await run('sh', ['-c', command], { input })).stdoutBytes;
  const COMMANDS = ['gzip', 'bzip2 -1', 'xz -0', 'zstd'];

  it.each([...COMMANDS, 'xz -9', 'xz -0 --check=crc32', 'xz -0 -T2 --block-size=40000', 'zstd --long', 'pzstd -p1'])(
    'by %s is read, also in several parts',
    async (command) => {
      const parts = [archive.subarray(0, 700), archive.subarray(700, 700), archive.subarray(700)];
      const joined = Buffer.concat(await Promise.all(parts.map((part) => compress(command, part))));
      expect((await unpack(joined)).textOf('a') === text).toBe(true);
    },
  );

  it.each(['gzip', 'bzip2', 'xz -0'])('by %s may be padded with zeros', async (command) => {
    const padded = Buffer.concat([await compress(command, HELLO), Buffer.alloc(40_000)]);
    expect((await unpack(padded)).textOf('a')).toBe('hello');
  });

  it.each(COMMANDS)('by %s is refused if it is cut short or has a wrong bit', async (command) => {
    const whole = await compress(command, archive);
    const message = `its ${command.split(' ')[0]} data is damaged`;
    for (const length of [10, whole.length >> 1, whole.length - 1])
      await expect(unpack(whole.subarray(0, length))).rejects.toThrow(message);
    whole[whole.length >> 1] ^= 4;
    await expect(unpack(whole)).rejects.toThrow(/damaged|not a tar archive/);
  });

  it('that is not supported is named', async () => {
    await expect(unpack(await compress('xz -0 --format=lzma', HELLO))).rejects.toThrow('compressed with lzma');
    await expect(unpack(await compress('xz -0 --check=sha256', HELLO))).rejects.toThrow('--check=sha256');
  });
});

describe('a tarball', () => {
  it.each([HEADER_AND_TEXT, WITHOUT_END, WITHOUT_END + 100])(
    'that ends after %d bytes is taken with a warning',
    async (length) => {
      const { textOf, warnings } = await unpack(HELLO.subarray(0, length));
      expect([textOf('a'), warnings]).toEqual(['hello', [expect.stringContaining('may have been cut short')]]);
    },
  );

  it('may have .. where it stays inside, and a manifest.json of its own', async () => {
    const { textOf } = await unpack(
      tarOf([
        { path: 'manifest.json', content: '{}' },
        { path: 'b/../a', content: 'hello' },
      ]),
    );
    expect([textOf('manifest.json'), textOf('a')]).toEqual(['{}', 'hello']);
  });

  it.each([{ symlink: 'usr/lib' }, { content: 'file' }, { hardLink: 'other' }])(
    'replaces only an empty directory with %j',
    async (entry) => {
      const upper = tarOf([{ path: 'other' }, { path: 'lib', ...entry }]);
      await expect(unpack([tarOf([{ path: 'lib/mine' }]), upper])).rejects.toThrow('/lib is a');
      expect((await unpack([tarOf([{ path: 'lib/' }]), upper])).folder.kindOf('lib')).not.toBe('directory');
      expect((await unpack(dockerArchiveOf([tarOf([{ path: 'lib/mine' }]), upper]))).folder.kindOf('lib')).not.toBe(
        'directory',
      );
    },
  );

  it('gets a hint only if a whole root is inside one folder', async () => {
    const warningsFor = async (path) => (await unpack(tarOf([{ path }]))).warnings;
    expect(await warningsFor('./debian/usr/bin/sh')).toEqual([expect.stringContaining('inside the folder debian')]);
    expect([await warningsFor('usr/bin/sh'), await warningsFor('opt/tool')]).toEqual([[], []]);
  });
});

describe('an image', () => {
  const digestOf = (content, algorithm = 'sha256') =>
    `${algorithm}:${createHash(algorithm).update(content).digest('hex')}`;

  function ociLayout(algorithm?) {
    const entries: TarEntry[] = [{ path: 'oci-layout', content: '{"imageLayoutVersion":"1.0.0"}' }];
    const blob = (value, more = {}) => {
      const content = Buffer.isBuffer(value) ? value : JSON.stringify(value);
      entries.push({ path: `blobs/${digestOf(content, algorithm).replace(':', '/')}`, content });
      return { digest: digestOf(content, algorithm), ...more };
    };
    const image = (...layers) =>
      blob({ config: blob({ architecture: 's390x', os: 'linux' }), layers: layers.map((layer) => blob(layer)) });
    const pack = (...manifests) => tarOf([...entries, { path: 'index.json', content: JSON.stringify({ manifests }) }]);
    return { entries, blob, image, pack };
  }

  it.each([
    ['without closing blocks', [gzipSync(HELLO.subarray(0, WITHOUT_END))]],
    ['without padding', [HELLO.subarray(0, HEADER_AND_TEXT)]],
    ['that are empty', [HELLO, Buffer.alloc(0), gzipSync('')]],
  ])('may have layers %s', async (_, layers) => {
    const { image, pack } = ociLayout('sha512');
    const { textOf, warnings } = await unpack(pack(image(...layers)));
    expect([textOf('a'), warnings]).toEqual(['hello', []]);
  });

  it('may stand beside other names, artifacts, and images that were not pulled', async () => {
    const { entries, blob, image, pack } = ociLayout();
    entries.unshift({ path: 'ingest/' }, { path: 'README' });
    const absent = { digest: digestOf('absent') };
    const others = [
      absent,
      blob({ config: absent, layers: [absent] }),
      blob({ config: blob({ architecture: 's390x', variant: 'other' }), layers: [absent] }),
      blob(Buffer.from('<xml/>'), { mediaType: 'application/xml' }),
      blob({ config: blob(Buffer.from('signed'), { mediaType: 'application/x-signature' }), layers: null }),
    ];
    const { textOf, folder } = await unpack(pack(...others, image(HELLO)));
    expect([textOf('a'), folder.kindOf('README')]).toEqual(['hello', undefined]);
  });

  it.each([
    ['layer', 'hello', 'jello'],
    ['configuration', 'linux', 'Linux'],
    ['manifest', '"layers"', '"Layers"'],
  ])('is refused if its %s does not have its digest', async (_, text, changed) => {
    const { image, pack } = ociLayout();
    const archive = pack(image(HELLO));
    archive.write(changed, archive.indexOf(text));
    await expect(unpack(archive)).rejects.toThrow(/blobs\/sha256\/\w+ does not have the digest/);
  });

  it("in Docker's format is checked against the digests of its layers' contents", async () => {
    const archiveOf = (layer) => {
      const configuration = JSON.stringify({ architecture: 's390x', rootfs: { diff_ids: [digestOf(HELLO)] } });
      return tarOf([
        { path: 'manifest.json', content: JSON.stringify([{ Config: 'config', Layers: ['layer'] }]) },
        { path: 'repositories' },
        { path: 'config', content: configuration },
        { path: 'layer', content: gzipSync(layer) },
      ]);
    };
    expect((await unpack(archiveOf(HELLO))).textOf('a')).toBe('hello');
    await expect(unpack(archiveOf(tarOf([])))).rejects.toThrow('its layer does not have the digest');
  });
});
