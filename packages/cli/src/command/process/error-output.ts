import { writeSync } from 'node:fs';
import { cFunction } from '@emu390/core/koffi';

const [STDERR, POLLOUT] = [2, 4];
/** A pipe that has any room takes this much without blocking. */
const PIPE_BUF = 4096;
/** Milliseconds to wait for room at a time. No signal is acted on meanwhile. */
const PATIENCE = 100;

/** What standard error has had no room for. A guest that adds to it is held up each time. */
const backlog: Buffer[] = [];
let retry: NodeJS.Timeout | undefined;

/** Writes at once, to keep its place among the guest's output. `process.stderr` would make a shared pipe non-blocking. */
export function printError(text: string): void {
  backlog.push(Buffer.from(text));
  flush(PATIENCE);
}

/** Lets this process end though nobody reads its messages. */
export function abandonErrorOutput(): void {
  backlog.length = 0;
}

function flush(patience: number): void {
  while (backlog.length > 0 && hasRoom(patience)) {
    try {
      backlog[0] = backlog[0].subarray(writeSync(STDERR, backlog[0].subarray(0, PIPE_BUF)));
      if (backlog[0].length === 0) backlog.shift();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') abandonErrorOutput();
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
  if (retry) clearTimeout(retry);
  retry = backlog.length > 0 ? setTimeout(flush, PATIENCE, 0) : undefined;
}

/** A host that cannot tell blocks in the write instead. */
function hasRoom(patience: number): boolean {
  const poll = cFunction(import.meta.url, 'int poll(void *, unsigned long, int)');
  const request = Int32Array.of(STDERR, 0);
  new Int16Array(request.buffer)[2] = POLLOUT;
  return !poll || poll(request, 1, patience) > 0;
}
