export type { ByteSource } from './byte-source.js';
export type { EntryKind, FileWriter, Folder } from './folder.js';
export { GuestFolder } from './guest-folder.js';
export { isImageLayout, RootBuilder } from './root-builder.js';
