export { nodeClock, nodeRandom } from './clock-and-random.js';
export { ImageError, type ImageFileOptions, imageFile, scratchImage } from './image-file.js';
export { type HostMount, type HostNodeOptions, hostNode } from './plugin.js';
export { type DescriptorOptions, type Direction, hostDescriptor, hostStreams } from './streams/descriptors.js';
export { inheritedDescriptors } from './streams/inherited-descriptors.js';
