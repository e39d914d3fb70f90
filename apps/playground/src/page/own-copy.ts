const PIECE = 2 ** 20;
/** A larger file would take minutes to copy, even if it is mostly holes. */
const LARGEST_COPY = 2 ** 32;

const ZEROS = new Blob([new Uint8Array(PIECE)]);

/** It takes no room, however large. */
export function zeroBlob(size: number): Blob {
  return new Blob(new Array(Math.ceil(size / PIECE)).fill(ZEROS)).slice(0, size);
}

/** False if a file behind it has changed or moved since it was chosen, or if the browser had no room for it. */
export function isReadable(blob: Blob): Promise<boolean> {
  return blob
    .slice(-1)
    .arrayBuffer()
    .then(
      () => true,
      () => false,
    );
}

/**
 * A chosen file is only a reference, which the browser stops honouring when the file is changed or moved.
 * @returns A copy that the browser holds, or undefined if the file is too large for that.
 */
export async function ownCopy(
  file: File,
  signal: AbortSignal,
  progress: (fraction: number) => void,
): Promise<File | undefined> {
  if (!(await isReadable(file))) throw unreadable(file);
  if (file.size > LARGEST_COPY) return undefined;
  const pieces: Blob[] = [];
  for (let position = 0; position < file.size; position += PIECE) {
    progress(position / file.size);
    const bytes = await file
      .slice(position, position + PIECE)
      .arrayBuffer()
      .catch(() => Promise.reject(unreadable(file)));
    signal.throwIfAborted();
    const piece = bytes.byteLength === PIECE && isAllZeros(new Int32Array(bytes)) ? ZEROS : new Blob([bytes]);
    if (piece !== ZEROS && !(await isReadable(piece))) return undefined;
    pieces.push(piece);
  }
  return new File(pieces, file.name);
}

function unreadable({ name }: File): Error {
  return new Error(`cannot read ${name}; if it is a directory, pack it with tar, and if it has changed, add it again`);
}

function isAllZeros(words: Int32Array): boolean {
  for (let index = 0; index < words.length; index++) if (words[index] !== 0) return false;
  return true;
}
