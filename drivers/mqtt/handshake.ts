import { readFile } from 'node:fs/promises';
import type { IClientOptions } from 'mqtt';
import { messageOf, within } from '../deadline.js';
import type { Connection, Session } from '../driver.js';
import { shakeHands } from '../transports/link.js';
import type { MqttOptions } from './options.js';

export type Source = Pick<MqttOptions, 'url' | 'topic' | 'username' | 'passwordEnv' | 'passwordFile' | 'tls'>;

const CONNECT_MS = 10_000;

/** Connects to the broker and subscribes. The client does not reconnect by itself: the supervisor does. */
export async function subscribe(
  options: Source,
  session: Pick<Session, 'time' | 'signal' | 'fail'>,
  receive: (payload: Buffer, topic: string) => void,
): Promise<Connection> {
  const { url, topic } = options;
  const [{ default: mqtt }, login] = await Promise.all([import('mqtt'), loginOf(options)]);
  const client = mqtt.connect(url, { ...login, reconnectPeriod: 0, connectTimeout: 2 * CONNECT_MS });
  const fail = (problem: string): void => session.fail(new Error(`The broker ${url} ${problem}`));
  client.on('error', (error) => {
    const isLogin = /Not authorized|Bad user/i.test(error.message);
    const reason = error.message || String((error as NodeJS.ErrnoException).code);
    fail(
      isLogin ? 'refused the login. Check `username` and its password.' : `cannot be used (${reason}). Check \`url\`.`,
    );
  });
  client.on('close', () => fail('closed the connection.'));
  // A retained message is old, and would pass for live signal.
  client.on('message', (from, payload, { retain }) => retain || receive(payload, from));

  const close = async (): Promise<void> => void client.end(true);
  return shakeHands({ close }, session, {
    async start() {
      const subscribed = new Promise((resolve) => client.once('connect', resolve)).then(() =>
        client.subscribeAsync(topic).catch((error) => {
          throw new Error(`The broker ${url} refused ${topic} (${messageOf(error)}). Check this user's rights.`);
        }),
      );
      await within(session, CONNECT_MS, `The broker ${url} does not answer. Check \`url\`.`, subscribed);
    },
  });
}

async function loginOf({ username, passwordEnv, passwordFile, tls }: Source): Promise<IClientOptions> {
  const read = async (path?: string): Promise<string | undefined> => {
    try {
      return path && (await readFile(path, 'utf8'));
    } catch {
      throw new Error(`Cannot read ${path}. Check that it exists and that this user may read it.`);
    }
  };
  const password = passwordEnv
    ? process.env[passwordEnv]
    : (await read(passwordFile))?.replace(/^\uFEFF|[\r\n]+$/g, '');
  if (passwordEnv && !password) throw new Error('The environment variable that `passwordEnv` names is not set.');
  return { username, password, ca: await read(tls?.ca), cert: await read(tls?.cert), key: await read(tls?.key) };
}
