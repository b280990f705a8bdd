import { atMost, ignore, messageOf, within } from '../deadline.js';
import type { Session } from '../driver.js';
import { type Characteristic, openRadio, type Peripheral, type Radio, shortUuid } from './radio.js';

/** A connected BLE device. Characteristics are named by UUID. A drop is reported to the session that opened it. */
export interface Gatt {
  read(characteristic: string): Promise<Buffer>;
  /** Has a deadline, and still works after the session has ended, so that a device can be told to stop. */
  write(characteristic: string, bytes: Buffer): Promise<void>;
  subscribe(characteristic: string, receive: (bytes: Buffer) => void): Promise<void>;
  close(): Promise<void>;
}

/** The service that a driver needs, and what to do about a device that lacks it. */
export interface NeededService {
  readonly uuid: string;
  readonly missing: string;
}

const SCAN_MS = 5000;
const CONNECT_MS = 10_000;
const REQUEST_MS = 5000;
const DISCONNECT_MS = 700;
const BATTERY_LEVEL = '2a19';
const BATTERY_EVERY_MS = 60_000;

/** Adapters fail when two connections are set up at once. */
let lastInLine: Promise<unknown> = Promise.resolve();

/** Finds a device by its name or address and connects. Its battery is reported, if it has the standard service. */
export async function openGatt(target: string, service: NeededService, session: Session): Promise<Gatt> {
  const { time } = session;
  const radio = await openRadio(session);
  const characteristics = new Map<string, Characteristic>();
  let peripheral: Peripheral | undefined;
  let stopBattery = ignore;
  let lastWrite = Promise.resolve();

  const close = async (): Promise<void> => {
    stopBattery();
    for (const characteristic of characteristics.values()) characteristic.removeAllListeners('data');
    peripheral?.removeAllListeners('disconnect');
    // BlueZ keeps a link, or goes on trying for one, after its client has gone.
    if (peripheral?.state === 'connecting') peripheral.cancelConnect();
    if (peripheral?.state === 'connected') await atMost({ time }, DISCONNECT_MS, peripheral.disconnectAsync());
    radio.close();
  };

  const request = async <T>(uuid: string, ask: (characteristic: Characteristic) => Promise<T>): Promise<T> => {
    const characteristic = characteristics.get(shortUuid(uuid));
    if (!characteristic) throw new Error(`${target} has no characteristic ${uuid}. ${service.missing}`);
    if (peripheral?.state !== 'connected') throw dropped(target);
    return ask(characteristic);
  };
  const unanswered = `${target} does not answer. Bring it nearer.`;
  const gatt: Gatt = {
    read: (uuid) => request(uuid, (found) => within(session, REQUEST_MS, unanswered, found.readAsync())),
    write(uuid, bytes) {
      // One at a time: noble takes the answer to a write for that of the latest.
      const written = lastWrite.then(() =>
        request(uuid, (found) => {
          const withoutResponse = !found.properties.includes('write');
          return within({ time }, REQUEST_MS, unanswered, found.writeAsync(bytes, withoutResponse));
        }),
      );
      lastWrite = written.catch(ignore);
      return written;
    },
    subscribe: (uuid, receive) =>
      request(uuid, (found) => {
        found.on('data', (bytes: Buffer, isNotification: boolean) => {
          try {
            if (isNotification) receive(bytes);
          } catch (error) {
            session.fail(new Error(`The data from ${target} could not be decoded: ${messageOf(error)}`));
          }
        });
        return within(session, REQUEST_MS, unanswered, found.subscribeAsync());
      }),
    close,
  };

  try {
    peripheral = await find(radio, target);
    await connectInTurn(peripheral, target, session);
    peripheral.once('disconnect', () => session.fail(dropped(target)));
    const found = await within(
      session,
      CONNECT_MS,
      unanswered,
      peripheral.discoverAllServicesAndCharacteristicsAsync(),
    );
    if (!found.services.some(({ uuid }) => shortUuid(uuid) === shortUuid(service.uuid))) {
      throw new Error(`${target} has no service ${service.uuid}. ${service.missing}`);
    }
    for (const characteristic of found.characteristics)
      characteristics.set(shortUuid(characteristic.uuid), characteristic);
  } catch (error) {
    await close();
    throw error;
  }

  if (characteristics.has(BATTERY_LEVEL)) {
    const readBattery = (): void => void gatt.read(BATTERY_LEVEL).then(([percent]) => session.battery(percent), ignore);
    stopBattery = time.every(BATTERY_EVERY_MS, readBattery);
    readBattery();
  }
  return gatt;
}

function dropped(target: string): Error {
  return new Error(`${target} dropped the link. Check that it is worn, charged and in reach.`);
}

async function find(radio: Radio, target: string): Promise<Peripheral> {
  const plain = (text = ''): string => text.trim().toLowerCase().replace(/[:-]/g, '');
  const matches = new Map<string, Peripheral>();
  await radio.scan(SCAN_MS, (heard) => {
    // The whole name must match: a prefix could join a neighbour's patch to this patient.
    if (![heard.id, heard.address, heard.advertisement.localName].map(plain).includes(plain(target))) return false;
    matches.set(heard.id, heard);
    return heard.rssi !== 0;
  });
  const inReach = [...matches.values()].filter(({ rssi }) => rssi !== 0);
  // A device that a killed gateway left connected is remembered by the system, but does not advertise.
  const candidates = inReach.length > 0 ? inReach : [...matches.values()];
  if (candidates.length === 1) return candidates[0];
  if (candidates.length > 1) {
    const addresses = candidates.map(({ address, id }) => address || id).join(', ');
    throw new Error(`Several devices are named ${target}. Set \`ble\` to one of ${addresses}.`);
  }
  throw new Error(`${target} was not found. Wear it, close any app that uses it, and check \`leadgate scan\`.`);
}

async function connectInTurn(peripheral: Peripheral, target: string, session: Session): Promise<void> {
  const problem = `${target} did not accept a connection`;
  const cure = 'Bring it nearer and close any app that uses it; if it keeps failing, pair it in the system first.';
  const turn = lastInLine.then(() => {
    session.signal.throwIfAborted();
    const connected = peripheral.connectAsync().catch((error) => {
      throw new Error(`${problem} (${messageOf(error)}). ${cure}`);
    });
    return within(session, CONNECT_MS, `${problem}. ${cure}`, connected);
  });
  lastInLine = turn.catch(ignore);
  await within(session, 3 * CONNECT_MS, `${target} waited too long for the adapter.`, turn);
}
