// The program of the thread that translator-thread.ts starts. The build bundles it into a file of its own.
import { type MessagePort, workerData } from 'node:worker_threads';
import { translate } from '@emu390/cpu-s390x/translator';

const port: MessagePort = workerData;
port.on('message', (job) => port.postMessage(translate(job)));
