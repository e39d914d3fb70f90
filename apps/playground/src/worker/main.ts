import { failureOf, type Reply, type Request } from '../protocol.js';
import { Session } from './session.js';

const session = new Session((event) => postMessage(event));

addEventListener('message', async ({ data: { id, command, args } }: MessageEvent<Request>): Promise<void> => {
  try {
    postMessage({ kind: 'reply', id, result: await Reflect.apply(session[command], session, args) } satisfies Reply);
  } catch (error) {
    postMessage({ kind: 'reply', id, failure: failureOf(error) } satisfies Reply);
  }
});
