import { failureOf, type Launch, type MachineEvent, type Report } from '../protocol.js';
import type { DiskImage } from './disk-image.js';
import { isCancellation, MachineClient } from './machine-client.js';
import type { Screen } from './screen.js';
import { NO_ACTIVITY, type Store, withReport } from './state.js';

/** Builds machines as the state describes them, one in use at a time, and shows what that one does. */
export class MachineKeeper {
  private inUse: MachineClient | undefined;
  private building: MachineClient | undefined;

  constructor(
    private readonly store: Store,
    private readonly screen: Screen,
  ) {}

  get current(): MachineClient | undefined {
    return this.inUse;
  }

  /** The machine in use, which is built first if there is none. */
  async ready(): Promise<MachineClient> {
    return this.inUse ?? this.build(this.store.state.archives);
  }

  /** The machine in use goes on until the new one is whole, so a wrong archive costs nothing. */
  async build(archives: readonly File[]): Promise<MachineClient> {
    const { store } = this;
    const machine: MachineClient = new MachineClient(
      (event) => this.handle(machine, event),
      ({ message }) => {
        if (machine === this.inUse) this.forget(message);
      },
    );
    this.building = machine;
    store.update({ progress: { label: 'Building the machine' } });
    try {
      const facts = await machine.call('boot', store.state.settings, archives);
      await this.discard();
      await machine.call('setTracing', store.state.isTracing);
      this.inUse = machine;
      store.update({ archives, facts, status: 'Ready' });
    } catch (error) {
      machine.close();
      if (!this.inUse) store.update({ status: 'No machine' });
      throw error;
    } finally {
      this.building = undefined;
      store.update({ progress: undefined });
    }
    for (const program of store.state.programs) await this.orAlert(() => machine.call('install', program));
    await this.syncDisks();
    return machine;
  }

  /** Shows why `step` failed, so that one wrong file does not keep the rest from working. */
  async orAlert<Result>(step: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await step();
    } catch (error) {
      if (isCancellation(error)) throw error;
      this.store.alert({ message: failureOf(error).message });
      return undefined;
    }
  }

  /** Attaches and detaches until the machine has the disks that the state lists. */
  async syncDisks(): Promise<void> {
    const { settings, attached } = this.store.state;
    if (!this.inUse || !settings.plugins.includes('dev-sd')) return;
    const [machine, wanted] = [this.inUse, this.wantedDisks];
    for (const { id } of attached) if (!wanted.some((disk) => disk.id === id)) await machine.call('detachDisk', id);
    for (const disk of wanted.filter((disk) => !attached.some(({ id }) => id === disk.id))) {
      await this.orAlert(() => machine.call('attachDisk', disk.request()));
    }
  }

  cancelBuilding(): void {
    this.building?.close();
  }

  /** Ends the program. A machine that does not answer is ended too. */
  async stop(): Promise<void> {
    const machine = this.inUse;
    await machine?.stop();
    if (machine?.isClosed && machine === this.inUse)
      this.forget('Stopped. The machine did not answer, and was shut down');
  }

  async discard(): Promise<void> {
    await this.stop();
    this.inUse?.close();
    this.forget();
  }

  private get wantedDisks(): readonly DiskImage[] {
    const { demoDisk, disks } = this.store.state;
    return demoDisk ? [demoDisk] : disks;
  }

  private forget(outcome?: string): void {
    this.inUse = undefined;
    this.store.update({ facts: undefined, attached: [], status: 'No machine' });
    if (outcome) this.showEnd(outcome);
  }

  private handle(machine: MachineClient, event: MachineEvent): void {
    const { store, screen } = this;
    if (event.kind === 'output') screen.write(event.bytes, () => machine.tell('shown', event.bytes.length));
    else if (event.kind === 'progress') store.update({ progress: event });
    else if (event.kind === 'notice') screen.note(`emu390: ${event.message}`);
    else if (event.kind === 'report') this.showReport(event.report);
    else if (event.kind === 'started') this.showStart(event.launch);
    else this.showEnd(event.outcome);
  }

  private showStart(launch: Launch): void {
    const { store, screen } = this;
    screen.clear();
    screen.takesTab = true;
    if (launch.kind !== 'shell')
      screen.note(['$', launch.name, ...(launch.kind === 'program' ? launch.args : [])].join(' '));
    const status = `Running ${launch.kind === 'shell' ? 'the shell' : launch.name}`;
    store.update({ status, isRunning: true, activity: NO_ACTIVITY });
  }

  private showEnd(outcome: string): void {
    const { store, screen } = this;
    screen.takesTab = false;
    screen.conclude(`${outcome}.${store.state.archives.length > 0 ? ' Press Enter for a shell.' : ''}`);
    store.update({ status: outcome, isRunning: false });
  }

  private showReport(report: Report): void {
    const { activity, disks, demoDisk } = this.store.state;
    for (const change of report.diskChanges) [demoDisk, ...disks].find((disk) => disk?.id === change.id)?.apply(change);
    this.store.update({ attached: report.disks, activity: withReport(activity, report) });
  }
}
