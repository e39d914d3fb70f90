/** A disk cannot be attached as asked. The message names the cause and the cure. */
export class DiskError extends Error {
  override readonly name: string = 'DiskError';
}
