import { atMost, ignore, messageOf, type Waiter, within } from '../deadline.js';
import type { Peripheral } from './noble.js';
import { openRadio, type Radio } from './radio.js';

// Each gives the reason why pairing failed, if it did. The device is tried all the same, as older firmware needs none.
// macOS has no call for it, and pairs by itself when a device asks.

interface BluezDevice {
  Pair(): Promise<void>;
  Disconnect(): Promise<void>;
}

interface Properties {
  Get(owner: string, name: string): Promise<{ value: unknown }>;
}

const PAIR_MS = 10_000;
const DISCONNECT_MS = 3000;
const DEVICE = 'org.bluez.Device1';

/** On Linux, where noble has no call for it. It comes first, since a device may drop before its services are known. */
export async function pairBeforeConnecting(id: string, waiter: Waiter): Promise<string | undefined> {
  if (process.platform !== 'linux') return undefined;
  const { noble, step, close } = await openRadio(waiter);
  try {
    const { _bus: bus, _devices: devices } = noble._bindings;
    const path = devices?.get(id)?.path;
    if (!bus || !path) return undefined;
    const proxy = await step(bus.getProxyObject('org.bluez', path));
    const paired = await step(proxy.getInterface<Properties>('org.freedesktop.DBus.Properties').Get(DEVICE, 'Paired'));
    if (paired.value) return undefined;
    const device = proxy.getInterface<BluezDevice>(DEVICE);
    // Pairing leaves a link up, and noble would wait for ever to hear that it has come up.
    await within(waiter, PAIR_MS, 'no answer', device.Pair()).finally(() =>
      atMost({ time: waiter.time }, DISCONNECT_MS, device.Disconnect()).catch(ignore),
    );
    return undefined;
  } catch (error) {
    return messageOf(error);
  } finally {
    close();
  }
}

/** On Windows, which pairs only a device that is connected. */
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
  const how = (verb: string): string =>
    process.platform === 'linux' ? `with \`bluetoothctl ${verb} ${address}\`` : "in the system's Bluetooth settings";
  return failure
    ? `It needs pairing, which failed (${failure}). Close any app that uses it, and pair it ${how('pair')}.`
    : `It may need pairing: remove any old pairing ${how('remove')}, and pair it anew.`;
}
