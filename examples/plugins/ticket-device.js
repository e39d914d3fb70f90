import { DEVICES } from '@emu390/core';

/** Linux leaves majors 240 to 254 to local use. */
const LOCAL_MAJOR = 240;

/**
 * Adds /dev/ticket. Each open of it reads as one line with the next number.
 * @returns {import('@emu390/core').Plugin}
 */
export default function ticketDevice() {
  return {
    name: 'ticket-device',
    activate({ own, resolve }) {
      // State made in here belongs to one machine.
      let issued = 0;

      /** @returns {import('@emu390/core').DeviceFile} */
      function open() {
        let unread = new TextEncoder().encode(`ticket ${++issued}\n`);
        return {
          read(target) {
            const part = unread.subarray(0, target.length);
            target.set(part);
            unread = unread.subarray(part.length);
            return part.length;
          },
        };
      }

      own(resolve(DEVICES).add({ kind: 'character', name: 'ticket', major: LOCAL_MAJOR, minor: 0, mode: 0o444, open }));
    },
  };
}
