import 'reflect-metadata';
import { type DependencyContainer, container as rootContainer } from 'tsyringe';

export function createContainer(): DependencyContainer {
  return rootContainer.createChildContainer();
}
