import { standardMachine } from '@emu390/cli';
import { LINUX_SYSCALLS, SYSCALL_NUMBERS } from '@emu390/linux';
import { expect, it, onTestFinished } from 'vitest';

function describeSupport(table) {
  const rows = Object.entries(SYSCALL_NUMBERS)
    .sort(([one], [other]) => (one < other ? -1 : 1))
    .map(([name, number]) => {
      const call = table.get(number);
      const plugin = call && table.pluginOf(call);
      const support = call ? (call.partial ? 'partial' : 'full') : 'absent';
      const notes = [plugin && plugin !== 'linux' && `From the plugin \`${plugin}\``, call?.partial].filter(Boolean);
      return { support, text: `| \`${name}\` | ${number} | ${support} | ${notes.join('. ')} |` };
    });
  const count = (wanted) => rows.filter(({ support }) => support === wanted).length;
  return `# System calls

Of the ${rows.length} calls of 64-bit s390x Linux, the standard machine has ${count('full')} in full and ${count('partial')} in part. The other ${count('absent')}
give ENOSYS. [The kernel](kernel.md) lists the differences that cut across calls.

This page is made from the calls' declarations by \`npm run syscall-table\`.

| Call | Number | Support | Notes |
| --- | --- | --- | --- |
${rows.map(({ text }) => text).join('\n')}
`;
}

it('docs/system-calls.md is what `npm run syscall-table` writes', async () => {
  const machine = standardMachine();
  onTestFinished(() => machine.dispose());
  await expect(describeSupport(machine.resolve(LINUX_SYSCALLS))).toMatchFileSnapshot('../../docs/system-calls.md');
});
