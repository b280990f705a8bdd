import { dirname } from 'node:path/posix';
import { atMost, ignore, messageOf, type Waiter, within } from '../deadline.js';
import type { Peripheral } from './noble.js';
import { openRadio, type Radio } from './radio.js';

// Both pairing functions return the reason if they fail. The device is still tried, as older firmware needs no pairing.
// macOS has no call for it, and pairs by itself when a device asks.

interface BluezDevice {
  Pair(): Promise<void>;
  Disconnect(): Promise<void>;
}

interface Variant {
  value: unknown;
}

interface Properties {
  GetAll(owner: string): Promise<Record<string, Variant | undefined>>;
  Set(owner: string, name: string, value: Variant): Promise<void>;
}

const PAIR_MS = 10_000;
const DISCONNECT_MS = 3000;
const ADAPTER = 'org.bluez.Adapter1';
const DEVICE = 'org.bluez.Device1';
const PROPERTIES = 'org.freedesktop.DBus.Properties';

/**
 * BlueZ keeps a pairing's keys only if the adapter is pairable, which by itself it is only while an agent is registered.
 * A machine without a desktop has none. The adapter is left as it was found, so that no stranger can pair with it later.
 */
async function whilePairable(
  adapter: Properties,
  { step }: Radio,
  { time }: Waiter,
  work: () => Promise<void>,
): Promise<void> {
  const { Pairable: pairable } = await step(adapter.GetAll(ADAPTER));
  if (!pairable || pairable.value) return work();
  // The bus's library takes only variants of its own class, such as the one that it has just given.
  const set = (value: boolean): Promise<void> => adapter.Set(ADAPTER, 'Pairable', Object.assign(pairable, { value }));
  try {
    await step(set(true));
    await work();
  } finally {
    await atMost({ time }, DISCONNECT_MS, set(false)).catch(ignore);
  }
}

/** Older releases of BlueZ lack `Bonded`. */
const isBonded = ({ Bonded, Paired }: Record<string, Variant | undefined>): boolean =>
  Boolean((Bonded ?? Paired)?.value);

/** Pairs on Linux, where noble cannot. It comes before connecting, as a device may drop before its services are known. */
export async function pairBeforeConnecting(id: string, waiter: Waiter): Promise<string | undefined> {
  if (process.platform !== 'linux') return undefined;
  const radio = await openRadio(waiter);
  const { noble, step, close } = radio;
  try {
    const { _bus: bus, _devices: devices } = noble._bindings;
    const path = devices?.get(id)?.path;
    if (!bus || !path) return undefined;
    const proxy = await step(bus.getProxyObject('org.bluez', path));
    const device = proxy.getInterface<BluezDevice>(DEVICE);
    const read = (): ReturnType<Properties['GetAll']> =>
      step(proxy.getInterface<Properties>(PROPERTIES).GetAll(DEVICE));
    const disconnect = (): Promise<void> =>
      atMost({ time: waiter.time }, DISCONNECT_MS, device.Disconnect()).catch(ignore);
    const before = await read();
    if (isBonded(before)) return undefined;
    // A pairing without a bond lasts as long as its link, and stands in the way of a new one.
    if (before.Paired?.value) await disconnect();
    const adapter = await step(bus.getProxyObject('org.bluez', dirname(path)));
    await whilePairable(adapter.getInterface<Properties>(PROPERTIES), radio, waiter, () =>
      // Pairing leaves a link up, and noble would wait for ever to hear that it has come up.
      within(waiter, PAIR_MS, 'no answer', device.Pair()).finally(disconnect),
    );
    return isBonded(await read()) ? undefined : 'the system did not keep its keys';
  } catch (error) {
    return messageOf(error);
  } finally {
    close();
  }
}

/** Pairs on Windows, which can do so only while the device is connected. */
export async function pairWhileConnected(
  { noble }: Radio,
  peripheral: Peripheral,
  waiter: Waiter,
): Promise<string | undefined> {
  if (!noble._bindings.pair) return undefined;
  return within(waiter, PAIR_MS, 'no answer', peripheral.pairAsync()).then(() => undefined, messageOf);
}

/** What to do about a device that behaves as if it were not paired. */
export function pairingCure(address: string, failure: string | undefined): string {
  // A command on bluetoothctl's command line runs without an agent, and so needs `pairable on`.
  const pairing = ['pairable on', '--timeout 10 scan on', `pair ${address}`];
  const how = (commands: string[]): string =>
    process.platform === 'linux'
      ? `with \`${commands.map((command) => `bluetoothctl ${command}`).join('; ')}\``
      : "in the system's Bluetooth settings";
  return failure
    ? `It needs pairing, which failed (${failure}). Close any app that uses it, and pair it ${how(pairing)}.`
    : `It may need pairing: remove any old pairing and pair it anew ${how([`remove ${address}`, ...pairing])}.`;
}
