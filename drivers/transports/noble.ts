import { type EventEmitter, once } from 'node:events';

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
  readonly rssi: number;
  /** On macOS and Windows it is that of the last packet, and null or empty where that packet had none. */
  readonly advertisement: { readonly localName?: string | null; readonly serviceUuids?: string[] };
  connectAsync(): Promise<void>;
  cancelConnect(): void;
  pairAsync(): Promise<void>;
  disconnectAsync(): Promise<void>;
  discoverAllServicesAndCharacteristicsAsync(): Promise<{
    services: { uuid: string }[];
    characteristics: Characteristic[];
  }>;
}

interface Bus extends EventEmitter {
  getProxyObject(name: string, path: string): Promise<{ getInterface<T>(name: string): T }>;
  _initHighLevelClient(): Promise<void>;
}

interface Bindings extends EventEmitter {
  /** Only on Windows. */
  readonly pair?: unknown;
  // Only in D-Bus mode.
  readonly _bus?: Bus;
  readonly _devices?: ReadonlyMap<string, { readonly path: string }>;
  _init?(): Promise<void>;
}

export interface Noble extends EventEmitter {
  readonly state: string;
  readonly _bindings: Bindings;
  readonly _peripherals: ReadonlyMap<string, Peripheral>;
  startScanningAsync(services: string[], allowDuplicates: boolean): Promise<void>;
  stopScanningAsync(): Promise<void>;
  stop(): void;
}

const NOBLE_PACKAGE: string = '@stoprocent/noble';

/** Returns a function that makes a noble instance. An instance starts when its `state` is first read. */
export async function loadNoble(): Promise<() => Noble> {
  // The import builds the default binding, on Linux raw HCI, which needs root. BlueZ over D-Bus does not.
  if (process.platform === 'linux') process.env.NOBLE_BINDINGS = 'dbus';
  try {
    if (process.platform === 'linux') await import('dbus-next' as string);
    const { withBindings } = (await import(NOBLE_PACKAGE)).default;
    // By default noble prints its warnings to the console.
    return () => withBindings().removeAllListeners('warning');
  } catch (error) {
    throw new Error(
      `Bluetooth support is not installed. Run \`npm install --ignore-scripts ${NOBLE_PACKAGE} dbus-next\`.`,
      { cause: error },
    );
  }
}

/**
 * Steps in between opening the bus and using it, where a fault would end the process: noble does not listen for the
 * bus's errors, and dbus-next leaves a refused proxy unhandled for as long as its own first calls are under way.
 */
export function guardBus({ _bindings: bindings }: Noble, onError: (error: Error) => void): void {
  const init = bindings._init?.bind(bindings);
  if (!init) return;
  bindings._init = async (): Promise<void> => {
    const bus = bindings._bus as Bus;
    bus.on('error', onError);
    await once(bus, 'connect');
    const refused = once(bus, 'error').then(([error]) => Promise.reject(error));
    await Promise.race([refused, bus._initHighLevelClient().then(() => new Promise(setImmediate))]);
    return init();
  };
}

/** A UUID as noble spells it: lower case, no dashes, and 4 digits for the standard ones. */
export function shortUuid(uuid: string): string {
  return uuid
    .toLowerCase()
    .replaceAll('-', '')
    .replace(/^0000(.{4})00001000800000805f9b34fb$/, '$1');
}
