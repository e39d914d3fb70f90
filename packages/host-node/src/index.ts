export { ImageError, type ImageFileOptions, imageFile, scratchImage } from './image-file.js';
