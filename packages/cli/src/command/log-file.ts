import { openSync, writeFileSync } from 'node:fs';
import { CommandError, reasonOf } from './command-error.js';

/** Opens the file of `-D`, in whose name `%d` stands for the id of this process. @returns What writes to it. */
export function openLog(name: string): (text: string) => void {
  const path = name.replace('%d', String(process.pid));
  const attempt = <Result>(action: () => Result): Result => {
    try {
      return action();
    } catch (error) {
      throw new CommandError(`cannot write the log ${path}: ${reasonOf(error)}`);
    }
  };
  const descriptor = attempt(() => openSync(path, 'w'));
  return (text) => attempt(() => writeFileSync(descriptor, text));
}
