import PQueue from 'p-queue';
import { atMost, ignore, messageOf, type Waiter, within } from '../deadline.js';
import type { Session } from '../driver.js';
import { type Characteristic, type Peripheral, shortUuid } from './noble.js';
import { pairBeforeConnecting, pairingCure, pairWhileConnected } from './pair.js';
import { openRadio, type Radio } from './radio.js';
import { type Advertiser, scanFor } from './scan.js';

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
  /** Whether the device may serve it only once it is paired. */
  readonly needsPairing?: boolean;
}

const SCAN_MS = 5000;
const CONNECT_MS = 10_000;
const REQUEST_MS = 5000;
const DISCONNECT_MS = 700;
/** A device that wants pairing drops an unpaired link within this time. */
const EARLY_DROP_MS = 5000;
/** How BlueZ, macOS and Windows word ATT's errors 5 and 15, insufficient authentication and encryption. */
const NOT_PAIRED = /Not paired|ATT error: 0x0[5f]|(Authentication|Encryption) is insufficient|Protocol error/i;
const BATTERY_LEVEL = '2a19';
const BATTERY_EVERY_MS = 60_000;

/** Adapters fail when two connections are set up at once. */
const connecting = new PQueue({ concurrency: 1 });

/** Finds a device by its name or address and connects. Its battery is reported, if it has the standard service. */
export async function openGatt(target: string, service: NeededService, session: Session): Promise<Gatt> {
  const { time } = session;
  const { id, address } = await find(target, session);
  const characteristics = new Map<string, Characteristic>();
  const reading = new Set<Characteristic>();
  let radio: Radio | undefined;
  let peripheral: Peripheral | undefined;
  let pairingFailure: string | undefined;
  let connectedMs = Number.NaN;
  let stopBattery = ignore;
  // Writes go one at a time, because noble matches every answer to the latest write.
  const writes = new PQueue({ concurrency: 1 });

  const close = async (): Promise<void> => {
    stopBattery();
    for (const characteristic of characteristics.values()) characteristic.removeAllListeners('data');
    // Where noble is shared, the next attempt is given the same peripheral, which a late close must not touch.
    const closed = peripheral?.removeAllListeners('disconnect');
    peripheral = undefined;
    // BlueZ keeps a link, or goes on trying for one, after its client has gone.
    if (closed?.state === 'connecting') closed.cancelConnect();
    if (closed?.state === 'connected') await atMost({ time }, DISCONNECT_MS, closed.disconnectAsync());
    radio?.close();
  };

  const dropped = (): Error => {
    const isEarly = time.nowMs() - connectedMs < EARLY_DROP_MS;
    return new Error(
      service.needsPairing && isEarly
        ? `${target} dropped the link at once. ${pairingCure(address, pairingFailure)}`
        : `${target} dropped the link. Check that it is worn, charged and in reach.`,
    );
  };

  const answer = <T>(waiter: Waiter, timeoutMs: number, work: Promise<T>): Promise<T> => {
    const explained = work.catch((error) => {
      const cure = NOT_PAIRED.test(messageOf(error)) ? pairingCure(address, pairingFailure) : 'Bring it nearer.';
      throw new Error(`${target} refused a request (${messageOf(error)}). ${cure}`);
    });
    return within(waiter, timeoutMs, `${target} does not answer. Bring it nearer.`, explained);
  };

  const request = async <T>(waiter: Waiter, uuid: string, ask: (found: Characteristic) => Promise<T>): Promise<T> => {
    const characteristic = characteristics.get(shortUuid(uuid));
    if (!characteristic) throw new Error(`${target} has no characteristic ${uuid}. ${service.missing}`);
    if (peripheral?.state !== 'connected') throw dropped();
    return answer(waiter, REQUEST_MS, ask(characteristic));
  };

  const gatt: Gatt = {
    read: (uuid) =>
      request(session, uuid, (found) => {
        reading.add(found);
        return found.readAsync().finally(() => reading.delete(found));
      }),
    write: (uuid, bytes) =>
      writes.add(() =>
        request({ time }, uuid, (found) => found.writeAsync(bytes, !found.properties.includes('write'))),
      ),
    subscribe: (uuid, receive) =>
      request(session, uuid, (found) => {
        found.on('data', (bytes: Buffer | null, isNotification: boolean) => {
          try {
            // On macOS the first value after any read, of any device, is not marked as a notification.
            if (bytes && (isNotification || !reading.has(found))) receive(bytes);
          } catch (error) {
            session.fail(new Error(`The data from ${target} could not be decoded: ${messageOf(error)}`));
          }
        });
        return found.subscribeAsync();
      }),
    close,
  };

  const connect = async (): Promise<Peripheral> => {
    if (service.needsPairing) pairingFailure = await pairBeforeConnecting(id, session);
    radio = await openRadio(session);
    session.signal.throwIfAborted();
    peripheral = radio.noble._peripherals.get(id);
    if (!peripheral) throw notFound(target);
    const linked = peripheral;
    await within(session, CONNECT_MS, 'no answer', linked.connectAsync()).catch((error) => {
      const cure = `Bring it nearer and close any app that uses it. ${pairingCure(address, pairingFailure)}`;
      throw new Error(`${target} did not accept a connection (${messageOf(error)}). ${cure}`);
    });
    connectedMs = time.nowMs();
    linked.once('disconnect', () => session.fail(dropped()));
    if (service.needsPairing) pairingFailure ??= await pairWhileConnected(radio, linked, session);
    return linked;
  };

  try {
    const linked = await inTurn(connect, session);
    const found = await answer(session, CONNECT_MS, linked.discoverAllServicesAndCharacteristicsAsync());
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

function notFound(target: string): Error {
  return new Error(`${target} was not found. Wear it, close any app that uses it, and check \`leadgate scan\`.`);
}

async function find(target: string, session: Session): Promise<Advertiser> {
  const plain = (text: string): string => text.trim().toLowerCase().replace(/[:-]/g, '');
  const matches = new Map<string, Advertiser>();
  await scanFor(session, SCAN_MS, (heard) => {
    // The whole name must match: a prefix could join a neighbour's patch to this patient.
    if (![heard.id, heard.address, heard.name].some((text) => text && plain(text) === plain(target))) return false;
    matches.set(heard.id, heard);
    return heard.rssi !== 0;
  });
  const inReach = [...matches.values()].filter(({ rssi }) => rssi !== 0);
  // A device that a killed gateway left connected is remembered by the system, but does not advertise.
  const candidates = inReach.length > 0 ? inReach : [...matches.values()];
  if (candidates.length === 0) throw notFound(target);
  if (candidates.length === 1) return candidates[0];
  const addresses = candidates.map(({ address }) => address).join(', ');
  throw new Error(`Several devices are named ${target}. Set \`ble\` to one of ${addresses}.`);
}

/**
 * Queues the work behind other connection attempts. It has its own deadlines, and is skipped if its session has ended.
 */
function inTurn<T>(work: () => Promise<T>, { signal }: Session): Promise<T> {
  return connecting.add(() => (signal.aborted ? Promise.reject(signal.reason) : work()));
}
