import type { DependencyContainer } from 'tsyringe';
import { createContainer } from './container.js';
import type { Token } from './token.js';

/** A machine's services. They move into a tsyringe container if a plugin asks for one, which is slow to load. */
export class ServiceRegistry {
  private readonly values = new Map<Token<unknown>, unknown>();
  private made: DependencyContainer | undefined;

  get container(): DependencyContainer {
    if (this.made) return this.made;
    this.made = createContainer();
    for (const [token, service] of this.values) this.add(token, service);
    return this.made;
  }

  add<Service>(token: Token<Service>, service: Service): void {
    if (this.made) this.made.register(token, { useValue: service });
    else this.values.set(token, service);
  }

  has(token: Token<unknown>): boolean {
    return this.made ? this.made.isRegistered(token) : this.values.has(token);
  }

  get<Service>(token: Token<Service>): Service {
    return this.made ? this.made.resolve<Service>(token) : (this.values.get(token) as Service);
  }

  clear(): void {
    this.values.clear();
    this.made?.reset();
  }
}
