import list from '../../../../examples/demo/demos.json';
import type { ViewName } from './state.js';

export interface Demo {
  readonly name: string;
  readonly title: string;
  readonly program: Uint8Array;
  readonly source: string;
  /** The size of a blank disk to attach as /dev/sda. */
  readonly diskBytes?: number;
  /** The picture that shows it best. */
  readonly view: ViewName;
}

const VIEWS: Readonly<Record<string, ViewName>> = { hello: 'speed', guarded: 'guarded', sthyi: 'sthyi', disk: 'disks' };

const FOLDER = '../../../../examples/demo';
const built = import.meta.glob<string[]>('../../../../examples/demo/built/*.json', { eager: true, import: 'base64' });
const sources = import.meta.glob<string>('../../../../examples/demo/src/*.c', {
  eager: true,
  import: 'default',
  query: '?raw',
});

export const DEMOS: readonly Demo[] = list.map(({ name, title, diskBytes }) => ({
  name,
  title,
  diskBytes,
  program: Uint8Array.from(atob(built[`${FOLDER}/built/${name}.json`].join('')), (byte) => byte.charCodeAt(0)),
  source: sources[`${FOLDER}/src/${name}.c`],
  view: VIEWS[name] ?? 'trace',
}));
