import { failureOf, type Launch } from '../protocol.js';
import type { Settings } from '../settings.js';
import type { Demo } from './demos.js';
import { DiskImage } from './disk-image.js';
import { type FileKind, kindOf } from './file-kind.js';
import { isCancellation } from './machine-client.js';
import { MachineKeeper } from './machine-keeper.js';
import { ownCopy, zeroBlob } from './own-copy.js';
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
  /** Aborts the actions that were asked for before an interruption. */
  private interruption = new AbortController();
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
      this.launch(
        { kind: 'demo', name, program },
        diskBytes ? new DiskImage('demo.img', zeroBlob(diskBytes), 0) : undefined,
      );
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

  /** Archives are unpacked over the root, disks are attached, and the last program that can start is run. */
  addFiles(files: readonly File[], kind?: FileKind): void {
    const { machines, store } = this;
    this.inTurn(async (signal) => {
      const added: Record<FileKind, File[]> = { root: [], disk: [], program: [] };
      for (const file of files) {
        await machines.orAlert(async () => {
          const copy = await this.read(file, signal);
          added[kind ?? (await kindOf(copy))].push(copy);
        });
      }
      const hasNewRoot = await this.addArchives(added.root);
      for (const file of added.disk) await machines.orAlert(() => this.attachFile(file));
      for (const file of added.program) await machines.orAlert(() => this.install(file));
      for (const { name } of added.program.filter((file) => store.state.programs.includes(file)).reverse()) {
        if (await machines.orAlert(() => this.launch({ kind: 'program', name, args: [] }).then(() => true))) return;
      }
      if (hasNewRoot) await this.greet();
    });
  }

  addBlankDisk(): void {
    this.inTurn(() => this.attach(`blank-${this.freeSlot + 1}.img`, zeroBlob(BLANK_DISK_BYTES)));
  }

  removeArchive(archive: File): void {
    this.store.update({ archives: this.store.state.archives.filter((other) => other !== archive) });
    this.reset();
  }

  removeProgram(program: File): void {
    if (!this.store.state.demo) this.repeat = undefined;
    this.store.update({ programs: this.store.state.programs.filter((other) => other !== program) });
    this.inTurn(async () => this.machines.current?.call('uninstall', program.name));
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
      await disk.download();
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
    await this.withDemoDisk(demoDisk, async () => (await this.machines.ready()).call('run', launch, this.screen.size));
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

  /** If `step` is refused, the disks are as they were before. */
  private async withDemoDisk(demoDisk: DiskImage | undefined, step: () => Promise<void>): Promise<void> {
    const before = this.store.state.demoDisk;
    await this.useDemoDisk(demoDisk);
    try {
      await step();
    } catch (error) {
      if (!isCancellation(error)) await this.useDemoDisk(before);
      throw error;
    }
  }

  private async useDemoDisk(demoDisk: DiskImage | undefined): Promise<void> {
    if (demoDisk === this.store.state.demoDisk) return;
    await this.machines.stop();
    this.store.update({ demoDisk });
    await this.machines.syncDisks();
  }

  private async read(file: File, signal: AbortSignal): Promise<File> {
    const { store } = this;
    const showProgress = (fraction: number): void =>
      store.update({ progress: { label: `Reading ${file.name}`, fraction } });
    const copy = await ownCopy(file, signal, showProgress).finally(() => store.update({ progress: undefined }));
    if (copy) return copy;
    const risk =
      'If it is changed or moved while this page is open, it is lost to the page with all that guests wrote on it';
    store.alert({ message: `${file.name} is too large to copy, and is read where it is. ${risk}` });
    return file;
  }

  /** Each replaces the one of its name. Those that cannot be unpacked are left out. @returns Whether any could. */
  private async addArchives(added: readonly File[]): Promise<boolean> {
    if (added.length === 0) return false;
    const { machines, store } = this;
    const kept = store.state.archives.filter(({ name }) => !added.some((newer) => newer.name === name));
    try {
      await machines.build([...kept, ...added]);
    } catch (error) {
      if (isCancellation(error)) throw error;
      const { message, archive = -1 } = failureOf(error);
      store.alert({ message });
      return archive >= kept.length && this.addArchives(added.toSpliced(archive - kept.length, 1));
    }
    for (const message of store.state.facts?.warnings.slice(kept.length) ?? []) if (message) store.alert({ message });
    return true;
  }

  private async install(file: File): Promise<void> {
    await (await this.machines.ready()).call('install', file);
    this.store.update({ programs: [...this.store.state.programs.filter(({ name }) => name !== file.name), file] });
  }

  private async attachFile(file: File): Promise<void> {
    try {
      await this.attach(file.name, file);
    } catch (error) {
      const { name, message } = failureOf(error);
      if (name !== 'ImageError') throw error;
      const act = (): void => this.inTurn(() => this.attach(file.name, file, true));
      this.store.alert({ message, remedy: { label: 'Attach as raw', act } });
    }
  }

  private get freeSlot(): number {
    let slot = 0;
    while (this.store.state.disks.some((disk) => disk.slot === slot)) slot++;
    return slot;
  }

  private async attach(name: string, contents: Blob, raw?: boolean): Promise<void> {
    const disk = new DiskImage(name, contents, this.freeSlot, raw);
    if (!this.store.state.settings.plugins.includes('dev-sd')) {
      throw new Error(`cannot attach ${disk.name}: switch the dev-sd plugin on`);
    }
    await this.withDemoDisk(undefined, async () => (await this.machines.ready()).call('attachDisk', disk.request()));
    this.store.update({ disks: [...this.store.state.disks, disk], view: 'disks' });
  }

  /**
   * Drops the actions that are waiting. `halt` is done at once, to free an action that a stuck machine holds up, and
   * again after that action, for what it went on to start.
   */
  private interrupt(halt: () => Promise<void>): void {
    this.interruption.abort();
    this.interruption = new AbortController();
    this.machines.cancelBuilding();
    this.turn = Promise.all([this.turn, halt()]).then(halt);
  }

  private inTurn(action: (interrupted: AbortSignal) => Promise<void>): void {
    const { signal } = this.interruption;
    this.store.update({ alerts: [] });
    this.turn = this.turn
      .then(() => (signal.aborted ? undefined : action(signal)))
      .catch((error) => {
        if (!isCancellation(error)) this.store.alert({ message: failureOf(error).message });
      });
  }
}
