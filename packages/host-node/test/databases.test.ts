import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, it, onTestFinished } from 'vitest';
import { DEBIAN_ROOT, describeWith, EMU390, runChecked, scratchFolder } from '../../../test/support/index.js';

const ROUNDS = 6;
const ROWS_IN_ROUND = 20;

/** A sqlite3 shell that commits one row at a time, and says so after each. */
function startWriter(name: string, [command, ...args]: string[]) {
  const child = spawn(command, [...args, '-bail', '-cmd', '.timeout 60000', '-cmd', 'pragma synchronous = off']);
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const committed: string[] = [];
  let errors = '';
  let asked = 0;
  child.stderr.on('data', (text) => {
    errors += text;
  });
  return {
    committed,
    ask(count: number): void {
      for (const end = asked + count; asked < end; asked++) {
        child.stdin.write(`insert into rows values ('${name}${asked}', randomblob(3000)); select '${name}${asked}';\n`);
      }
    },
    async hear(count: number): Promise<void> {
      for (let heard = 0; heard < count; heard++) {
        const { value, done } = await lines.next();
        if (done) throw new Error(`${name} has ended: ${errors}`);
        committed.push(value);
      }
    },
    async kill(): Promise<void> {
      child.stdin.on('error', () => {});
      child.kill('SIGKILL');
      for await (const line of lines) committed.push(line);
    },
    async finish(): Promise<void> {
      child.stdin.end();
      expect([...(await once(child, 'close')), errors]).toEqual([0, null, '']);
    },
  };
}

describeWith([DEBIAN_ROOT, 'sqlite3'], "two emulators and the host's sqlite3", () => {
  it.each(['delete', 'wal'])(
    'lose no row of one database in the journal mode %s, though one is killed',
    async (mode) => {
      const folder = scratchFolder();
      const database = join(folder, 'db');
      const query = (sql: string) => runChecked('sqlite3', [database, sql]);
      await query(`pragma journal_mode = ${mode}; create table rows (name primary key, filling)`);
      const emulator = [process.execPath, EMU390, '--engine', 'native', '--root', DEBIAN_ROOT];
      const guest = [...emulator, '--mount', `${folder}:/work`, '/usr/bin/sqlite3', '/work/db'];
      const all = [
        startWriter('victim', guest),
        startWriter('guest', guest),
        startWriter('host', ['sqlite3', database]),
      ];
      const [victim, ...survivors] = all;

      for (let round = 0; round < ROUNDS; round++) {
        const writers = round < ROUNDS / 2 ? all : survivors;
        for (const writer of writers) writer.ask(ROWS_IN_ROUND);
        if (round === ROUNDS / 2) {
          victim.ask(10 * ROWS_IN_ROUND);
          await victim.hear(1);
          await victim.kill();
        }
        await Promise.all(writers.map((writer) => writer.hear(ROWS_IN_ROUND)));
      }
      await Promise.all(survivors.map((writer) => writer.finish()));

      const stored = new Set((await query('select name from rows')).split('\n'));
      expect(all.flatMap(({ committed }) => committed).filter((name) => !stored.has(name))).toEqual([]);
      expect(stored.size).toBeGreaterThan(2.5 * ROUNDS * ROWS_IN_ROUND);
      expect(await query('pragma integrity_check')).toBe('ok\n');
    },
  );
});
