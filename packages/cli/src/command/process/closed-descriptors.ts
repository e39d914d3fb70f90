import { constants, fstatSync, lstatSync, readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { cFunction } from '@emu390/core/koffi';

const DEV_NULL = 0x103;
const [F_GETFL, F_SETFL] = [3, 4];
const READ_AND_WRITE = 0o600;

/**
 * The standard descriptors that a shell closed for this process, as with `>&-`. Node has put /dev/null there by now, each
 * time opened anew for reading and writing. Other parents open it so too, but a shell does only for `<>/dev/null`.
 */
export function closedDescriptors(): number[] {
  const nulls = [0, 1, 2].filter((descriptor) => fstatSync(descriptor).rdev === DEV_NULL);
  const fcntl = nulls.length > 0 && cFunction(import.meta.url, 'int fcntl(int, int, long)');
  if (!fcntl) return [];
  const suspects = nulls.filter((descriptor) => fcntl(descriptor, F_GETFL, 0) & constants.O_RDWR);
  if (suspects.length === 0 || !isShellWithoutNull(process.ppid)) return [];
  // Copies of one descriptor share their flags.
  return suspects.filter((descriptor) => {
    const flags = fcntl(descriptor, F_GETFL, 0);
    fcntl(descriptor, F_SETFL, flags | constants.O_APPEND);
    const sharers = suspects.filter((other) => fcntl(other, F_GETFL, 0) & constants.O_APPEND);
    fcntl(descriptor, F_SETFL, flags);
    return sharers.length === 1;
  });
}

/** A shell that has /dev/null open for both directions may have passed that on. */
function isShellWithoutNull(pid: number): boolean {
  const program = orUndefined(() => readlinkSync(`/proc/${pid}/exe`));
  const shells = orUndefined(() => readFileSync('/etc/shells', 'utf8').match(/^\/.*sh$/gm)) ?? [];
  if (!program || !shells.some((shell) => orUndefined(() => realpathSync.native(shell)) === program)) return false;
  const isOpenNull = (link: string): boolean =>
    readlinkSync(link) === '/dev/null' && (lstatSync(link).mode & READ_AND_WRITE) === READ_AND_WRITE;
  return (
    orUndefined(() => !readdirSync(`/proc/${pid}/fd`).some((name) => isOpenNull(`/proc/${pid}/fd/${name}`))) ?? false
  );
}

function orUndefined<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}
