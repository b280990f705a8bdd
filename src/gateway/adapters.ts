import PQueue from 'p-queue';
import type { Logger } from 'pino';
import type { Connection } from '../../drivers/driver.js';
import {
  adapterAt,
  adaptersIn,
  findAdapter,
  folderOfUnsteady,
  isInPlace,
  type PluggedAdapter,
  resembles,
} from '../../drivers/transports/adapters.js';
import type { WardDevices } from '../bed/places.js';
import type { DeviceConfig } from '../config/devices.js';
import { type KnownAdapter, readAdaptersFile, writeAdaptersFile } from '../store/adapters-file.js';

/** A configured port, and whose it is. */
type Place = Pick<KnownAdapter, 'patient' | 'port'>;

const keyOf = ({ patient, port }: Place): string => JSON.stringify([patient, port]);

/** Without a patient, the device is the ward's. */
function placeOf(patient: string | undefined, { options, isShared }: DeviceConfig): Place | undefined {
  const { port } = Object(options);
  return typeof port === 'string' ? { patient: isShared ? undefined : patient, port } : undefined;
}

/** Keeps each port of the configuration with its USB adapter, whatever name that has after a replug or a reboot. */
export class Adapters {
  readonly #known: Map<string, KnownAdapter>;
  /** The places that have been connected since the gateway started. */
  readonly #used = new Set<string>();
  readonly #writes = new PQueue({ concurrency: 1 });

  static async open(dataDir: string, log: Logger, sysfs = '/sys'): Promise<Adapters> {
    return new Adapters(await readAdaptersFile(dataDir), dataDir, log, sysfs);
  }

  private constructor(
    known: readonly KnownAdapter[],
    private readonly dataDir: string,
    private readonly log: Logger,
    private readonly sysfs: string,
  ) {
    this.#known = new Map(known.map((adapter) => [keyOf(adapter), adapter]));
  }

  /** The ward, with devices that follow their adapters. Each keeps its adapter wherever it comes to serve. */
  follow({ patients, spares }: WardDevices): WardDevices {
    return {
      patients: patients.map((patient) => ({
        ...patient,
        devices: patient.devices.map((device) => this.#following(patient.id, device)),
      })),
      spares: spares.map((spare) => this.#following(undefined, spare)),
    };
  }

  /** Forgets the ports that are no longer configured, so that their adapters are free for others. */
  keepOnly({ patients, spares }: WardDevices): void {
    const owners = [...patients, { id: undefined, devices: spares }];
    const places = owners.flatMap(({ id, devices }) => devices.flatMap((device) => placeOf(id, device) ?? []));
    const kept = new Set(places.map(keyOf));
    const dropped = [...this.#known.keys()].filter((key) => !kept.has(key));
    for (const key of dropped) this.#known.delete(key);
    if (dropped.length > 0) this.#save();
  }

  /** Settles when all is on disk. */
  flush(): Promise<void> {
    return this.#writes.onIdle();
  }

  #following(patient: string | undefined, device: DeviceConfig): DeviceConfig {
    const place = placeOf(patient, device);
    const folder = place && folderOfUnsteady(place.port);
    if (!place || folder === undefined) return device;
    const { driver } = device;
    const following: DeviceConfig['driver'] = {
      name: driver.name,
      options: driver.options,
      describe: (options) => driver.describe(options),
      connect: (options, session) =>
        this.#connect(place, folder, (port) => driver.connect({ ...Object(options), port }, session)),
    };
    return { ...device, driver: following };
  }

  async #connect(place: Place, folder: string, connect: (path: string) => Promise<Connection>): Promise<Connection> {
    const adapter = await this.#locate(place, folder);
    const connection = await connect(adapter?.path ?? place.port);
    const opened = await adapterAt(adapter?.path ?? place.port, this.sysfs);
    if (adapter && opened && isInPlace(adapter, opened)) this.#remember(place, adapter);
    else if (adapter || opened) {
      await connection.close();
      throw new Error(`${place.port} was plugged in or out as it was being opened. Check its cable.`);
    }
    return connection;
  }

  /** Undefined for a port that is no USB adapter, or has never been there. */
  async #locate(place: Place, folder: string): Promise<PluggedAdapter | undefined> {
    const key = keyOf(place);
    const known = this.#known.get(key);
    const others = [...this.#known.values()].filter((other) => other !== known);
    const plugged = await adaptersIn(folder, this.sysfs);
    const found = known && findAdapter(known, plugged, others, place.port);
    if (found) return found;
    // Adapters may have been rearranged on purpose while the gateway was off.
    if (known && this.#used.has(key)) {
      throw new Error(`The adapter of ${place.port} is not plugged in. Plug it back into the same USB socket.`);
    }
    const named = await adapterAt(place.port, this.sysfs);
    // A copy's serial number is no proof, where the adapter that is known by it is still in its own socket.
    const isElsewhere = (other: KnownAdapter): boolean =>
      other.socket !== named?.socket && plugged.some((adapter) => isInPlace(other, adapter));
    const owner = named && others.find((other) => resembles(other, named) && !isElsewhere(other));
    if (!owner) return named;
    throw new Error(
      `${place.port} now leads to an adapter of ${owner.patient ?? "the ward's reference or a spare"}. ` +
        "Plug in this bed's own, and give its port the name that `leadgate scan` prints.",
    );
  }

  #remember(place: Place, { path, ...adapter }: PluggedAdapter): void {
    const key = keyOf(place);
    const known = this.#known.get(key);
    this.#used.add(key);
    if (path !== place.port) this.log.debug({ ...place, path }, 'Following the adapter to its present name');
    if (known && isInPlace(known, adapter)) return;
    this.log.info({ ...place, ...adapter }, 'This USB adapter now serves the port');
    this.#known.set(key, { ...place, ...adapter });
    this.#save();
  }

  #save(): void {
    this.#writes
      .add(() => writeAdaptersFile(this.dataDir, [...this.#known.values()]))
      .catch(({ message }: Error) => this.log.warn(`The adapters will not be known after a restart. ${message}`));
  }
}
