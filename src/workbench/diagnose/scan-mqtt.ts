import { pause, type Waiter } from '../../../drivers/deadline.js';
import { linesOfMessage } from '../../../drivers/mqtt/codec.js';
import { type Source, subscribe } from '../../../drivers/mqtt/handshake.js';
import type { Finding } from './finding.js';
import { type Heard, recogniseText } from './recognise-text.js';

const MOST_BYTES = 1 << 22;
const MOST_TOPICS = 200;

/** Listens to a broker's topics, given as `mqtt://broker:1883/topic`. The topic may have wildcards, or be left out. */
export async function listenToBroker(
  address: string,
  login: Pick<Source, 'username' | 'passwordEnv'>,
  seconds: number,
  { time }: Waiter,
): Promise<Finding[]> {
  const [, url, topic] = /^(mqtts?:\/\/[^\s@/]+)(?:\/(.*))?$/.exec(address) ?? [];
  if (!url)
    throw new Error('Expected a broker as mqtt://host:port/topic. Give a login by --username and --password-env.');
  const heard = new Map<string, Heard[]>();
  let heardBytes = 0;
  const receive = (payload: Buffer, from: string): void => {
    // A gateway's own topics would fill the list.
    if ((!topic && from.startsWith('leadgate/')) || heardBytes > MOST_BYTES) return;
    heardBytes += payload.length + from.length;
    if (!heard.has(from) && heard.size < MOST_TOPICS) heard.set(from, []);
    for (const text of linesOfMessage(payload)) heard.get(from)?.push({ text, timeMs: time.nowMs() });
  };
  const failure = new AbortController();
  const session = { time, signal: failure.signal, fail: (error: Error) => failure.abort(error) };
  const connection = await subscribe({ url, topic: topic || '#', ...login }, session, receive);
  await pause(session, 1000 * seconds).finally(() => connection.close());
  if (heard.size === 0) return [{ note: `Nothing was published on ${address}` }];
  return [...heard].map(
    ([from, texts]) =>
      recogniseText(texts, from, { driver: 'mqtt', url, topic: from, ...login }) ?? { note: `${from} is not text` },
  );
}
