import { parentPort } from 'node:worker_threads';
import { lowerPriority } from './priority.js';
import { type Failure, GO_ON, type Order, type Report } from './protocol.js';

const report = (message: Report): void => parentPort?.postMessage(message);
const senders: (() => void)[] = [];

function sendPart(part: unknown): Promise<void> {
  report({ part });
  return new Promise((taken) => senders.push(taken));
}

async function work({ moduleUrl, name, input, nice }: Order): Promise<void> {
  try {
    lowerPriority(nice);
    report({ result: await (await import(moduleUrl))[name](input, sendPart) });
  } catch (error) {
    const { status, code } = error as Partial<Failure>;
    report({ error: error instanceof Error ? error : new Error(String(error)), status, code });
  }
}

parentPort?.on('message', (message: Order | typeof GO_ON) => (message === GO_ON ? senders.shift()?.() : work(message)));
