import type { EventEmitter } from 'node:events';
import { atMost, ignore, messageOf, type Waiter, within } from '../deadline.js';

// The parts of @stoprocent/noble that are used. It is optional, so the build cannot rely on its typings.
export interface Characteristic extends EventEmitter {
  readonly uuid: string;
  readonly properties: string[];
  readAsync(): Promise<Buffer>;
  writeAsync(bytes: Buffer, withoutResponse: boolean): Promise<void>;
  subscribeAsync(): Promise<void>;
}

export interface Peripheral extends EventEmitter {
  readonly id: string;
  readonly address: string;
  readonly state: string;
  /** 0 for a device that the system remembers and has not heard in this scan. */
  readonly rssi: number;
  readonly advertisement: { readonly localName?: string; readonly serviceUuids?: string[] };
  connectAsync(): Promise<void>;
  cancelConnect(): void;
  disconnectAsync(): Promise<void>;
  discoverAllServicesAndCharacteristicsAsync(): Promise<{
    services: { uuid: string }[];
    characteristics: Characteristic[];
  }>;
}

/** The two members are those of the D-Bus mode. */
interface Bindings extends EventEmitter {
  readonly _bus?: EventEmitter & { getProxyObject(name: string, path: string): Promise<unknown> };
  _init?(): Promise<void>;
}

interface Noble extends EventEmitter {
  readonly state: string;
  readonly _bindings: Bindings;
  startScanningAsync(services: string[], allowDuplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
  stop(): void;
}

export interface Radio {
  /** Reports advertisements, to `hear`, until it returns true or the time is up. */
  scan(durationMs: number, hear: (peripheral: Peripheral) => boolean): Promise<void>;
  close(): void;
}

const NOBLE_PACKAGE: string = '@stoprocent/noble';
const STEP_MS = 5000;
const NO_ANSWER = 'The Bluetooth service does not answer. Restart it: `sudo systemctl restart bluetooth`.';

/**
 * Starts an instance of noble for one scan or one connection. In D-Bus mode a long-lived one would report
 * connections from a stale cache, and miss a restart of BlueZ or a new adapter.
 */
export async function openRadio(waiter: Waiter): Promise<Radio> {
  const noble = await createNoble();
  let refuse: (error: Error) => void = ignore;
  const refused = new Promise<never>((_, reject) => {
    refuse = reject;
  });
  refused.catch(ignore);
  const step = <T>(work: Promise<T>): Promise<T> => within(waiter, STEP_MS, NO_ANSWER, Promise.race([refused, work]));
  const close = (): void => {
    noble.removeAllListeners().stop();
  };

  // Failures to start come only as warnings, which noble would print or drop.
  noble.removeAllListeners('warning');
  noble._bindings.on('warning', (text: string) => refuse(explain(text)));
  guardBus(noble._bindings, (error) => refuse(explain(messageOf(error))));
  try {
    // Reading `state` starts the bindings.
    if (noble.state !== 'poweredOn') {
      const state = await step(new Promise<string>((resolve) => noble.once('stateChange', resolve)));
      if (state !== 'poweredOn') throw explain(state);
    }
  } catch (error) {
    close();
    throw error;
  }

  return {
    async scan(durationMs, hear) {
      const found = new Promise<void>((resolve) => {
        noble.on('discover', (peripheral: Peripheral) => hear(peripheral) && resolve());
      });
      await step(noble.startScanningAsync([], true));
      await atMost(waiter, durationMs, Promise.race([refused, found]));
      noble.removeAllListeners('discover');
      await step(noble.stopScanningAsync());
    },
    close,
  };
}

/** In D-Bus mode two ordinary faults would end the process. This steps in between opening the bus and using it. */
function guardBus(bindings: Bindings, onError: (error: Error) => void): void {
  const init = bindings._init?.bind(bindings);
  if (!init) return;
  bindings._init = async (): Promise<void> => {
    // With no bus, there is an `error` event that noble does not listen to.
    bindings._bus?.on('error', onError);
    // With no BlueZ, dbus-next leaves the refusal of a connection's first proxy unhandled. This one is never refused.
    await bindings._bus?.getProxyObject('org.freedesktop.DBus', '/org/freedesktop/DBus');
    return init();
  };
}

async function createNoble(): Promise<Noble> {
  // The import builds the default binding, on Linux raw HCI, which needs root. BlueZ over D-Bus does not.
  if (process.platform === 'linux') process.env.NOBLE_BINDINGS = 'dbus';
  try {
    if (process.platform === 'linux') await import('dbus-next' as string);
    return (await import(NOBLE_PACKAGE)).default.withBindings();
  } catch (error) {
    throw new Error(
      `Bluetooth support is not installed. Run \`npm install --ignore-scripts ${NOBLE_PACKAGE} dbus-next\`.`,
      { cause: error },
    );
  }
}

const CURES: [RegExp, string][] = [
  [/poweredOff|NotReady|Not Ready/, 'Bluetooth is switched off. Switch it on: `bluetoothctl power on`.'],
  [
    /unauthorized|EACCES|AccessDenied|Rejected send|not authorized|not allowed/i,
    'No permission to use Bluetooth. On Linux run `sudo usermod -aG bluetooth $USER` and log in again; on macOS allow it under Privacy & Security.',
  ],
  [
    /ENOENT|ECONNREFUSED|ECONNRESET|EPIPE|closed stream/,
    'Bluetooth needs the system D-Bus, which cannot be reached. Start dbus and bluetooth; in a container, mount /run/dbus.',
  ],
  [/No BlueZ adapter|unsupported/, 'There is no Bluetooth adapter. Plug one in; `bluetoothctl list` should show it.'],
  [/org\.bluez/, 'BlueZ is not running. Install bluez and run `sudo systemctl start bluetooth`.'],
];

function explain(problem: string): Error {
  return new Error(CURES.find(([symptom]) => symptom.test(problem))?.[1] ?? `Bluetooth failed: ${problem}.`);
}

/** A UUID as noble spells it: lower case, no dashes, and 4 digits for the standard ones. */
export function shortUuid(uuid: string): string {
  return uuid
    .toLowerCase()
    .replaceAll('-', '')
    .replace(/^0000(.{4})00001000800000805f9b34fb$/, '$1');
}
