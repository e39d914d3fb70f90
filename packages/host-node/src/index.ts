export { type HostMount, type HostNodeOptions, hostNode } from './plugin.js';
export { type Direction, hostDescriptor, hostStreams } from './streams/descriptors.js';
