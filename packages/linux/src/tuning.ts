/** What a guest has changed through /proc/sys. The code that obeys a value has its default. */
export interface Tuning {
  largestPipe?: number;
  mostDescriptors?: number;
  mostPosixQueues?: number;
  mostMessageQueues?: number;
  mostSemaphoreSets?: number;
  mostSegments?: number;
  largestSegment?: number;
}
