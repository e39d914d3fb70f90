import type { DependencyContainer } from 'tsyringe';
import type { Token } from './token.js';

/** Something that can be undone: a registration, a subscription, an open resource. */
export interface Disposable {
  dispose(): void;
}

export interface Services {
  /** @throws CompositionError if no plugin provides the service. */
  resolve<Service>(token: Token<Service>): Service;
  resolveOptional<Service>(token: Token<Service>): Service | undefined;
}

export interface PluginContext extends Services {
  /** The machine's own tsyringe container, for classes that take their services with `@inject(token)`. */
  readonly container: DependencyContainer;
  /** Offers a service to the plugins that require this one, and to the embedder. */
  provide<Service>(token: Token<Service>, service: Service): Service;
  /** Disposes of `resource` with the machine, in reverse order of these calls. */
  own<Resource extends Disposable>(resource: Resource): Resource;
}

export interface Plugin {
  readonly name: string;
  /** One line on what it adds, for listings. */
  readonly description?: string;
  /** Plugins that must be in the machine. They are activated before this one and disposed of after it. */
  readonly requires?: readonly string[];
  /** Like `requires`, but each may be absent. */
  readonly optional?: readonly string[];
  /** Plugins that, if they are in the machine, are activated after this one, so that they find its services. */
  readonly precedes?: readonly string[];
  /** Called once for each machine. Keep a machine's state in here, so that one plugin object can serve several. */
  activate(context: PluginContext): void;
}
