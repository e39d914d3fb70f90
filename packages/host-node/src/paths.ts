import type { ByteString } from '@emu390/linux';

export type HostPath = string | Buffer;

const NON_ASCII = /[\u0080-\u00ff]/;

/** Node would encode a string as UTF-8, and a guest's names are bytes already. */
export const toHostPath = (path: ByteString): HostPath => (NON_ASCII.test(path) ? Buffer.from(path, 'latin1') : path);
