import { DEVICES, DeviceRegistry } from '../device.js';
import { CLOCK, type Clock, portableClock, portableRandom, RANDOM, type RandomSource } from '../host-services.js';
import { PHYSICAL_MEMORY, PhysicalMemory } from '../memory/physical-memory.js';
import { SYSCALL_TABLE, SyscallTable } from '../syscall-table.js';
import { CLAIMS, Claims } from './claims.js';
import { blamePlugin, CompositionError } from './composition-error.js';
import type { Disposable, Plugin, PluginContext, Services } from './plugin.js';
import { orderPlugins } from './plugin-order.js';
import { ServiceRegistry } from './service-registry.js';
import type { Token } from './token.js';

export interface MachineOptions {
  readonly plugins: readonly Plugin[];
  /** Bytes of memory for all guest processes together. The default is just under 4 GiB, the most that WebAssembly has. */
  readonly memory?: number;
  readonly clock?: Clock;
  readonly random?: RandomSource;
}

export interface Machine extends Services, Disposable {
  /** The names of the plugins, in the order of their activation. */
  readonly plugins: readonly string[];
  descriptionOf(plugin: string): string | undefined;
  /** Disposes of all that the plugins own, last first. It carries on past a failure, then throws the first. */
  dispose(): void;
}

/**
 * Activates `plugins`, each after those it requires.
 * @throws CompositionError naming the plugins at fault, once those already activated have been disposed of.
 */
export function createMachine(options: MachineOptions): Machine {
  const plugins = orderPlugins(options.plugins);
  const composition = new Composition();
  try {
    for (const plugin of [coreServices(options), ...plugins]) composition.activate(plugin);
  } catch (error) {
    composition.disposeAll();
    throw error;
  }
  return {
    ...composition.servicesFor(undefined),
    plugins: plugins.map(({ name }) => name),
    descriptionOf: (plugin: string): string | undefined => plugins.find(({ name }) => name === plugin)?.description,
    dispose(): void {
      const [failure] = composition.disposeAll();
      if (failure) throw failure;
    },
  };
}

function coreServices({ memory, clock, random }: MachineOptions): Plugin {
  return {
    name: 'core',
    activate({ provide, resolve }: PluginContext): void {
      provide(CLOCK, clock ?? portableClock);
      provide(RANDOM, random ?? portableRandom);
      provide(PHYSICAL_MEMORY, new PhysicalMemory(memory));
      provide(SYSCALL_TABLE, new SyscallTable(resolve(CLAIMS)));
      provide(DEVICES, new DeviceRegistry(resolve(CLAIMS)));
    },
  };
}

class Composition {
  private readonly services = new ServiceRegistry();
  private readonly claims = new Claims();
  private readonly owned: { plugin: string; resource: Disposable }[] = [];

  constructor() {
    this.services.add(CLAIMS, this.claims);
  }

  activate(plugin: Plugin): void {
    const { services, claims, owned } = this;
    const context: PluginContext = {
      ...this.servicesFor(plugin.name),
      get container(): PluginContext['container'] {
        return services.container;
      },
      provide<Service>(token: Token<Service>, service: Service): Service {
        claims.claim('service', String(token.description), 'provider');
        services.add(token, service);
        return service;
      },
      own<Resource extends Disposable>(resource: Resource): Resource {
        owned.push({ plugin: plugin.name, resource });
        return resource;
      },
    };
    try {
      const returned: unknown = claims.onBehalfOf(plugin.name, () => plugin.activate(context));
      if (returned instanceof Promise) {
        returned.catch(() => {});
        throw new TypeError('activate cannot be async; await what it needs before you make the plugin');
      }
    } catch (error) {
      throw blamePlugin(plugin.name, 'to activate', error);
    }
  }

  servicesFor(plugin: string | undefined): Services {
    const { services } = this;
    return {
      resolve<Service>(token: Token<Service>): Service {
        if (services.has(token)) return services.get(token);
        const message = plugin
          ? `plugin "${plugin}" needs the service ${token.description}: name the plugin that provides it in "requires"`
          : `no plugin of this machine provides the service ${token.description}`;
        throw new CompositionError('missing-service', plugin ? [plugin] : [], message);
      },
      resolveOptional<Service>(token: Token<Service>): Service | undefined {
        return services.has(token) ? services.get(token) : undefined;
      },
    };
  }

  disposeAll(): CompositionError[] {
    const failures: CompositionError[] = [];
    for (const { plugin, resource } of this.owned.splice(0).reverse()) {
      try {
        resource.dispose();
      } catch (error) {
        failures.push(blamePlugin(plugin, 'to dispose', error));
      }
    }
    this.services.clear();
    return failures;
  }
}
