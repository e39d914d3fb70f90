export { type CacheInfo, cacheInfo, clearCache, defaultCacheFolder } from './cache/cache-folder.js';
export { type EngineX64Options, engineX64 } from './plugin.js';
