// Server only: SM2 decryption on one worker thread that the whole process shares.
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { FieldCryptError } from '../errors.js';
import { MODES } from './sm2-library.js';

// Source text and not a file, so that it runs alike whether or not this module was compiled.
const WORKER_SOURCE = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { sm2 } = require(workerData);
  parentPort.on('message', ([hex, privateKey]) => {
    parentPort.postMessage(sm2.doDecrypt(hex, privateKey, ${MODES.C1C3C2}, { output: 'array' }));
  });
`;

interface Thread {
  worker: Worker;
  /** Unanswered jobs. The worker answers in the order asked. */
  jobs: { resolve(bytes: Uint8Array | undefined): void; reject(error: Error): void }[];
}

let thread: Thread | undefined;

/**
 * Opens `C1‖C3‖C2` (hex, no `04`) off the event loop, or gives undefined if it does not open.
 * The caller checks the key beforehand and limits how many jobs wait.
 */
export function decryptOnThread(hex: string, privateKey: string): Promise<Uint8Array | undefined> {
  return new Promise((resolve, reject) => {
    thread ??= startThread();
    thread.worker.postMessage([hex, privateKey]);
    thread.jobs.push({ resolve, reject });
    thread.worker.ref();
  });
}

function startThread(): Thread {
  const worker = new Worker(WORKER_SOURCE, {
    eval: true,
    workerData: createRequire(import.meta.url).resolve('sm-crypto'),
    // The host's flags and NODE_OPTIONS (loaders, --input-type) are not meant for this thread.
    execArgv: [],
    env: {},
  });
  const jobs: Thread['jobs'] = [];
  let reason = 'no error code';

  worker.on('message', (bytes: number[]) => {
    jobs.shift()?.resolve(bytes.length > 0 ? Uint8Array.from(bytes) : undefined);
    if (jobs.length === 0) worker.unref();
  });
  // Only the code is kept: the message of an error in there could quote a private key.
  worker.on('error', (error: NodeJS.ErrnoException | undefined) => {
    reason = error?.code ?? reason;
  });
  worker.on('exit', () => {
    thread = undefined;
    for (const job of jobs.splice(0)) {
      job.reject(
        new FieldCryptError('BUSY', {
          detail: `The SM2 worker thread stopped (${reason}); the next request starts another`,
          headers: { 'Retry-After': '1' },
        }),
      );
    }
  });
  return { worker, jobs };
}
