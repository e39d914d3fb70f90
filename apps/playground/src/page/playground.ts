import { failureOf, type Launch } from '../protocol.js';
import type { Settings } from '../settings.js';
import type { Demo } from './demos.js';
import { DiskImage } from './disk-image.js';
import { type FileKind, kindOf } from './file-kind.js';
import { isCancellation } from './machine-client.js';
import { MachineKeeper } from './machine-keeper.js';
import { Screen } from './screen.js';
import { NO_ACTIVITY, Store } from './state.js';

const SHELL: Launch = { kind: 'shell' };
const BLANK_DISK_BYTES = 2 ** 28;
const WELCOME = [
  'This page emulates Linux on IBM Z. Choose a demo,',
  'or drop in an s390x program or a disk image.',
  '',
  'For a shell, drop in a root tarball. To make one:',
  '  emu390 rootfs create root bash coreutils',
  '  tar -czf root.tgz -C root .',
];

/** What the user can do. Actions take turns, except that Stop, Reset and the switches interrupt. */
export class Playground {
  readonly store = new Store();
  readonly screen = new Screen();
  private readonly machines = new MachineKeeper(this.store, this.screen);
  private turn: Promise<void> = Promise.resolve();
  private interruptions = 0;
  /** Runs the last demo or program again, to show what a switch has changed. */
  private repeat: (() => Promise<void>) | undefined;

  constructor() {
    this.screen.onResize = (size): void => this.machines.current?.tell('resize', size);
    this.screen.onKeys = (keys): void => {
      const { isRunning, archives, progress } = this.store.state;
      if (isRunning) this.machines.current?.tell('type', keys);
      else if (keys === '\r' && archives.length > 0 && !progress) this.openShell();
    };
  }

  /** Ends a load if there is one, and otherwise the program. */
  stop(): void {
    this.interrupt(
      this.store.state.progress ? async (): Promise<void> => {} : (): Promise<void> => this.machines.stop(),
    );
  }

  /** Makes a new machine from the same files and switches. */
  reset(): void {
    this.repeat = undefined;
    this.store.update({ demo: undefined, demoDisk: undefined });
    this.configure({});
  }

  configure(changes: Partial<Settings>): void {
    this.store.update({ settings: { ...this.store.state.settings, ...changes } });
    this.interrupt(() => this.machines.discard());
    this.inTurn(async () => {
      this.screen.clear();
      this.store.update({ activity: NO_ACTIVITY });
      await this.machines.ready();
      await (this.repeat?.() ?? this.greet());
    });
  }

  runDemo(demo: Demo): void {
    const { name, program, diskBytes, view } = demo;
    this.repeat = (): Promise<void> =>
      this.launch({ kind: 'demo', name, program }, diskBytes ? DiskImage.blank('demo.img', diskBytes) : undefined);
    this.store.update({ demo, view });
    this.screen.reveal();
    this.inTurn(this.repeat);
  }

  runProgram(name: string, args: readonly string[]): void {
    this.inTurn(() => this.launch({ kind: 'program', name, args }));
  }

  openShell(): void {
    this.inTurn(() => this.launch(SHELL));
  }

  /** Archives are unpacked over the root, disks are attached, and the last program is run. */
  addFiles(files: readonly File[], kind?: FileKind): void {
    this.inTurn(async () => {
      const kinds = await Promise.all(files.map((file) => kind ?? kindOf(file)));
      const [archives, disks, programs] = ['root', 'disk', 'program'].map((wanted) =>
        files.filter((_, index) => kinds[index] === wanted),
      );
      const kept = this.store.state.archives.filter(({ name }) => !archives.some((newer) => newer.name === name));
      if (archives.length > 0) await this.machines.build([...kept, ...archives]);
      try {
        for (const file of disks) await this.attachFile(file);
        for (const file of programs) await this.install(file);
        const last = programs.at(-1);
        if (last) await this.launch({ kind: 'program', name: last.name, args: [] });
      } finally {
        if (archives.length > 0 && !this.store.state.isRunning) await this.greet();
      }
    });
  }

  addBlankDisk(): void {
    this.inTurn(() => this.attach(DiskImage.blank(`blank-${this.store.state.disks.length + 1}.img`, BLANK_DISK_BYTES)));
  }

  removeArchive(archive: File): void {
    this.store.update({ archives: this.store.state.archives.filter((other) => other !== archive) });
    this.reset();
  }

  removeProgram(program: File): void {
    if (!this.store.state.demo) this.repeat = undefined;
    this.store.update({ programs: this.store.state.programs.filter((other) => other !== program) });
  }

  removeDisk(disk: DiskImage): void {
    this.inTurn(async () => {
      await this.machines.current?.call('report');
      if (disk.isUnsaved && !confirm(`${disk.name} has changes that you have not downloaded. Discard them?`)) return;
      await this.machines.current?.call('detachDisk', disk.id);
      this.store.update({ disks: this.store.state.disks.filter((other) => other !== disk) });
    });
  }

  download(disk: DiskImage): void {
    this.inTurn(async () => {
      await this.machines.current?.call('report');
      disk.download();
      this.store.update({});
    });
  }

  setTracing(isTracing: boolean): void {
    this.store.update({ isTracing });
    this.machines.current?.tell('setTracing', isTracing);
  }

  private async greet(): Promise<void> {
    if (this.store.state.archives.length > 0) await this.launch(SHELL);
    else for (const line of WELCOME) this.screen.note(line);
  }

  private async launch(launch: Launch, demoDisk?: DiskImage): Promise<void> {
    await this.useDemoDisk(demoDisk);
    await (await this.machines.ready()).call('run', launch, this.screen.size);
    if (launch.kind === 'demo') return;
    this.repeat = launch.kind === 'program' ? (): Promise<void> => this.launch(launch) : undefined;
    this.store.update({ demo: undefined });
    this.screen.reveal();
    if (!this.keepsFocus) this.screen.focus();
  }

  /** Someone who is going through the switches by keyboard wants to stay among them. */
  private get keepsFocus(): boolean {
    return document.activeElement?.matches('select, [role=switch]') ?? false;
  }

  private async useDemoDisk(demoDisk: DiskImage | undefined): Promise<void> {
    if (demoDisk === this.store.state.demoDisk) return;
    await this.machines.stop();
    this.store.update({ demoDisk });
    await this.machines.syncDisks();
  }

  private async install(file: File): Promise<void> {
    await (await this.machines.ready()).call('install', file);
    this.store.update({ programs: [...this.store.state.programs.filter(({ name }) => name !== file.name), file] });
  }

  private async attachFile(file: File): Promise<void> {
    try {
      await this.attach(new DiskImage(file.name, file));
    } catch (error) {
      const { name, message } = failureOf(error);
      if (name !== 'ImageError') throw error;
      const act = (): void => this.inTurn(() => this.attach(new DiskImage(file.name, file, true)));
      this.store.update({ alert: { message, remedy: { label: 'Attach as raw', act } } });
    }
  }

  private async attach(disk: DiskImage): Promise<void> {
    if (!this.store.state.settings.plugins.includes('dev-sd')) {
      throw new Error(`cannot attach ${disk.name}: switch the dev-sd plugin on`);
    }
    await this.useDemoDisk(undefined);
    await (await this.machines.ready()).call('attachDisk', disk.request());
    this.store.update({ disks: [...this.store.state.disks, disk], view: 'disks' });
  }

  /**
   * Drops the actions that are waiting. `halt` is done at once, to free an action that a stuck machine holds up, and
   * again after that action, for what it went on to start.
   */
  private interrupt(halt: () => Promise<void>): void {
    this.interruptions++;
    this.machines.cancelBuilding();
    this.turn = Promise.all([this.turn, halt()]).then(halt);
  }

  private inTurn(action: () => Promise<void>): void {
    const { interruptions } = this;
    this.store.update({ alert: undefined });
    this.turn = this.turn
      .then(() => (interruptions === this.interruptions ? action() : undefined))
      .catch((error) => {
        if (!isCancellation(error)) this.store.update({ alert: { message: failureOf(error).message } });
      });
  }
}
