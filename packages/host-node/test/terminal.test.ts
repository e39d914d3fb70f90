import { spawn } from 'node:child_process';
import { expect, it, onTestFinished, vi } from 'vitest';
import { DEBIAN_ROOT, describeWith, EMU390, runChecked } from '../../../test/support/index.js';

const [CTRL_C, CTRL_D, CTRL_Z] = ['\x03', '\x04', '\x1a'];

/** A shell of the host's on a real pseudo-terminal. Unlike bash, dash never repairs a terminal's settings. */
async function openShell() {
  const env = { PATH: process.env.PATH, TERM: 'dumb', NODE: process.execPath, EMU390, DEBIAN_ROOT };
  const child = spawn('python3', ['-c', 'import pty; pty.spawn(["env", "PS1=host$ ", "dash", "-i"])'], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  let unread = '';
  child.stdout.on('data', (chunk) => {
    unread += chunk;
  });
  /** Types keys, and gives what is shown from then until `pattern` matches. */
  async function type(keys, pattern = /host\$ $/) {
    child.stdin.write(keys);
    await vi.waitFor(() => expect(unread).toMatch(pattern), { timeout: 60_000 });
    const shown = unread;
    unread = '';
    return shown;
  }
  await type('');
  const device = (await type('stty rows 33 cols 111; tty\r')).match(/\/dev\/pts\/\d+/)[0];
  await type('alias emu=\'"$NODE" "$EMU390" --root "$DEBIAN_ROOT" -E HISTFILE=/dev/null\'\r');
  const stty = (...args) => runChecked('stty', ['-F', device, ...args]);
  return { type, stty, settings: await stty('-g') };
}

describeWith(['python3', 'dash', DEBIAN_ROOT], "the host's terminal", () => {
  it('serves an interactive bash, with Ctrl-C, Ctrl-Z, bg and fg', async () => {
    const { type, stty, settings } = await openShell();
    const prompt = /bash-[\d.]+# $/;
    expect(await type('emu bash --norc\r', prompt)).not.toContain('job control');
    expect(await type('stty size; tty\r', prompt)).toContain('\r\n33 111\r\n/dev/pts/0\r\n');

    await type('sh -c "echo RE\'\'ADY; exec sleep 1000"\r', /READY/);
    await type(CTRL_C, prompt);
    expect(await type('echo status $?\r', prompt)).toContain('status 130');

    await type('sh -c "echo RE\'\'ADY; exec sed s/^/got:/"\r', /READY/);
    await type('onx\x7fe\r', /got:one\r\n/);
    expect(await type(CTRL_Z, prompt)).toMatch(/\^Z\s+\[1\]\+ +Stopped/);
    expect(await type('bg; wait %1; jobs -l\r', /jobs -l.*tty input.*# $/s)).toContain('Stopped (tty input)');
    await type('fg\r', /exec sed/);
    await type('two\r', /got:two\r\n/);
    await type(CTRL_D, prompt);

    await type('trap "stty size" WINCH\r', prompt);
    await stty('cols', '50');
    await type('', /33 50/);
    await type('exit 7\r');
    expect(await type('echo status $?\r')).toContain('status 7');
    expect(await stty('-g')).toBe(settings);
  });

  it('is left as it is for a program that only reads lines', async () => {
    const { type, stty, settings } = await openShell();
    await type("emu sh -c 'cat -n; echo END$?; cat -n; sleep 1000'\r", /1000'/);
    await type('one\r', /1\tone\r\n/);
    expect(await stty('-g')).toBe(settings);
    await type(CTRL_D, /END0\r\n/);
    await type('two\r', /1\ttwo\r\n/);
    await type(CTRL_C);
  });

  it('keeps what was typed ahead for the next reader, and does not stop a job in the background', async () => {
    const { type } = await openShell();
    await type('emu sleep 0.2\recho LEFT$?\r', /LEFT0.*\$ $/s);
    expect(await type('emu echo QUIET & wait $!; echo DONE$?\r', /DONE\d+/)).toContain('QUIET\r\nDONE0');
  });

  it('is one terminal whether reached as /dev/tty or through a standard stream', async () => {
    const { type } = await openShell();
    await type("emu sh -c 'stty -icanon; tty; head -c 2; echo' </dev/tty\r", /pts\/0/);
    expect(await type('ab')).toBe('abab\r\nhost$ ');
    await type("echo piped | emu sh -c 'cat; sed s/^/got:/ /dev/tty'\r", /\npiped/);
    await type('typed\r', /got:typed/);
  });

  it('sends bare newlines when the guest asks for them', async () => {
    const { type, stty, settings } = await openShell();
    expect(await type("emu sh -c 'echo a; stty raw; echo b'\r")).toContain('a\r\nb\nhost$ ');
    expect(await stty('-g')).toBe(settings);
  });

  it('is given back while Ctrl-Z has the first program stopped', async () => {
    const { type, stty, settings } = await openShell();
    await type("emu sh -c 'stty -echo; echo READY$?; exec sed s/^/got:/'\r", /READY0/);
    expect(await type(CTRL_Z)).toContain('Stopped');
    expect(await stty('-g')).toBe(settings);
    await type('fg\r', /sed/);
    await vi.waitFor(async () => expect(await stty('-g')).not.toBe(settings), { timeout: 60_000 });
    expect(await type('hidden\r', /got:hidden\r\n/)).toBe('got:hidden\r\n');
    await type(CTRL_C);
  });

  it('lets a program that only reads lines handle Ctrl-Z, and stops when that does', async () => {
    const { type } = await openShell();
    await type(
      'emu bash -c \'trap "echo CAUGHT\\$?; trap - TSTP; kill -TSTP $$" TSTP; echo READY$?; until read -t 0.1 x; do :; done; echo got:$x\'\r',
      /READY0/,
    );
    expect(await type(CTRL_Z)).toMatch(/CAUGHT\d.*Stopped/s);
    await type('fg\r', /until/);
    await type('more\r', /got:more/);
  });

  it.each(['SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGALRM'])('is restored when emu390 gets %s', async (signal) => {
    const { type, stty, settings } = await openShell();
    const guest = '"$NODE" "$EMU390" --root "$DEBIAN_ROOT" sh -c "stty raw -echo; echo READY\\$?; read line"';
    const shown = await type(`sh -c 'echo PID$$; exec ${guest}'\r`, /READY0/);
    expect(await stty('-g')).not.toBe(settings);
    process.kill(Number(shown.match(/PID(\d+)/)[1]), signal);
    await type('');
    expect(await stty('-g')).toBe(settings);
  });

  it('is restored when the guest crashes', async () => {
    const { type, stty, settings } = await openShell();
    expect(await type("emu sh -c 'stty raw -echo; kill -SEGV $$'\r")).toMatch(/emu390: .*SIGSEGV.*\r\n/);
    expect(await stty('-g')).toBe(settings);
  });
});
