import 'reflect-metadata';
import { inject, injectable } from 'tsyringe';
import { describe, expect, it } from 'vitest';
import { CLAIMS, createMachine, DEVICES, PHYSICAL_MEMORY, SYSCALL_TABLE, token } from '../index.js';

const plugin = (name, rest = {}) => ({ name, activate() {}, ...rest });
const compose = (...plugins) => createMachine({ plugins });

function failureOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('it did not fail');
}

function logging(log, name, rest = {}) {
  return plugin(name, {
    activate({ own }) {
      log.push(`+${name}`);
      own({ dispose: () => log.push(`-${name}`) });
    },
    ...rest,
  });
}

describe('a machine', () => {
  it('activates plugins after what they require, and disposes of them in reverse', () => {
    const log = [];
    const disk = logging(log, 'disk', { requires: ['kernel'], optional: ['tracer', 'absent'] });
    const kernel = logging(log, 'kernel', { requires: ['cpu'] });
    const machine = compose(disk, kernel, logging(log, 'tracer'), logging(log, 'cpu'));
    machine.dispose();
    machine.dispose();
    expect(log.join(' ')).toBe('+cpu +kernel +tracer +disk -disk -tracer -kernel -cpu');
  });

  it('shares nothing with another made of the same plugins', () => {
    const COUNTER = token('test.counter');
    const counter = plugin('counter', { activate: ({ provide }) => provide(COUNTER, { count: 0 }) });
    const [first, second] = [compose(counter), compose(counter)];
    first.resolve(COUNTER).count++;
    expect(first.resolve(PHYSICAL_MEMORY)).not.toBe(second.resolve(PHYSICAL_MEMORY));
    first.dispose();
    expect(second.resolve(COUNTER)).toEqual({ count: 0 });
    expect(compose().resolveOptional(COUNTER)).toBeUndefined();
  });

  it('injects its services into a class by token', () => {
    class Driver {
      constructor(readonly devices) {}
    }
    inject(DEVICES)(Driver, undefined, 0);
    injectable()(Driver);
    let driver: Driver | undefined;
    const machine = compose(plugin('driver', { activate: ({ container }) => (driver = container.resolve(Driver)) }));
    expect(driver.devices).toBe(machine.resolve(DEVICES));
  });

  it('undoes the earlier plugins when one fails to activate, and names it', () => {
    const log = [];
    const broken = plugin('broken', { activate: () => JSON.parse('{') });
    const failure = failureOf(() => compose(logging(log, 'sound'), broken));
    expect(failure).toMatchObject({ code: 'plugin-failed', plugins: ['broken'], cause: expect.any(SyntaxError) });
    expect(log).toEqual(['+sound', '-sound']);
  });

  it('carries on past a plugin that fails to dispose, and names it', () => {
    const log = [];
    const stuck = plugin('stuck', { activate: ({ own }) => own({ dispose: () => JSON.parse('{') }) });
    expect(compose(logging(log, 'sound'), stuck).dispose).toThrow('plugin "stuck" failed to dispose');
    expect(log).toEqual(['+sound', '-sound']);
  });
});

describe('composition names the plugins at fault for', () => {
  const adding = (name, registry, item) =>
    plugin(name, { activate: ({ own, resolve }) => own(resolve(registry).add(item)) });
  const device = (name, minor) => ({ kind: 'character', name, major: 240, minor, open: () => ({}) });
  const call = (name) => ({ name, number: 500 });

  it.each([
    ['a missing requirement', 'missing-plugin', [plugin('a', { requires: ['b'] })]],
    ['a cycle', 'cycle', [plugin('a', { requires: ['b'] }), plugin('b', { requires: ['a'] })]],
    ['one system call', 'conflict', [adding('a', SYSCALL_TABLE, call('x')), adding('b', SYSCALL_TABLE, call('y'))]],
    ['one device number', 'conflict', [adding('a', DEVICES, device('x', 0)), adding('b', DEVICES, device('y', 0))]],
    ['one device name', 'conflict', [adding('a', DEVICES, device('x', 0)), adding('b', DEVICES, device('x', 1))]],
  ])('%s', (_, code, plugins) => {
    const failure = failureOf(() => compose(...plugins));
    expect(failure).toMatchObject({ code, plugins: ['a', 'b'], message: expect.stringMatching(/"a".*"b"/) });
  });

  it('a plugin listed twice', () => {
    expect(() => compose(plugin('a'), plugin('a'))).toThrow('plugin "a" is listed twice');
  });

  it('a service that nobody provides', () => {
    const needy = plugin('needy', { activate: ({ resolve }) => resolve(token('test.absent')) });
    expect(() => compose(needy)).toThrow('plugin "needy" needs the service emu390.test.absent');
  });
});

describe('a claim', () => {
  it('is free again once its registration is disposed of', () => {
    const machine = compose();
    const table = machine.resolve(SYSCALL_TABLE);
    const first = table.add({ name: 'first', number: 500 });
    first.dispose();
    table.add({ name: 'second', number: 500 });
    first.dispose();
    expect(table.get(500).name).toBe('second');
    expect(machine.resolve(CLAIMS).holderOf('system call', 500)).toBe('embedder');
  });
});
