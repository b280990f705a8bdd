import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Time } from '../../drivers/time.js';
import { comparableDevice, type DeviceConfig, spareNameOf } from '../config/devices.js';
import type { SpareListing } from '../messages/spares.js';
import { type Replacement, SparesFile } from '../store/spares-file.js';
import { type BedDevice, supervised } from './devices.js';
import {
  inPlace,
  misfitOf,
  movableDevices,
  type Placement,
  placementOf,
  servingName,
  type WardDevices,
} from './places.js';

/**
 * A ward's devices that serve no bed. They are kept connected, so that their state and battery are known, and pass to a bed
 * and back without a break in their link.
 */
export class Spares {
  readonly #free = new Map<string, BedDevice>();
  #configured: WardDevices = { patients: [], spares: [] };

  static async open(dataDir: string, time: Time, log: Logger): Promise<Spares> {
    const file = new SparesFile(dataDir, (message) => log.warn(message));
    return new Spares((await file.read())?.replacements ?? [], file, time, log);
  }

  constructor(
    private replacements: readonly Replacement[],
    private readonly file: SparesFile,
    private readonly time: Time,
    private readonly log: Logger,
  ) {}

  /** Where each device would serve under a configuration. It changes nothing. */
  place(configured: WardDevices): Placement {
    return placementOf(configured, this.replacements);
  }

  /** Takes up a configuration, and settles when the spares that it has no place for have freed their ports. */
  async follow(configured: WardDevices): Promise<void> {
    const { spares, replacements } = this.place(configured);
    const ended = this.replacements.filter((each) => !replacements.includes(each));
    for (const each of ended)
      this.log.warn(each, 'This replacement has ended, as the configuration no longer allows it');
    for (const each of replacements) this.log.info(each, 'A spare serves in the place of a configured device');
    this.#configured = configured;
    if (ended.length > 0) this.#store(replacements);
    const isSame = (one: DeviceConfig, { device: _, ...other }: BedDevice): boolean =>
      isDeepStrictEqual(comparableDevice(one), comparableDevice(other));
    const leaving = [...this.#free.values()].filter((running) => !spares.some((spare) => isSame(spare, running)));
    for (const { name } of leaving) this.#free.delete(name);
    for (const spare of spares)
      if (!this.#free.has(spare.name)) this.#free.set(spare.name, supervised(spare, this.time));
    await Promise.all(leaving.map(({ device }) => device.stop()));
  }

  start(): void {
    for (const { device } of this.#free.values()) device.start();
  }

  async stop(): Promise<void> {
    await Promise.all([this.file.flush(), ...Array.from(this.#free.values(), ({ device }) => device.stop())]);
  }

  canReplace(device: DeviceConfig): boolean {
    for (const spare of this.#free.values()) if (!misfitOf(spare, device)) return true;
    return false;
  }

  /** The free ones, each with those of a bed's `devices` that it fits. */
  list(devices: readonly DeviceConfig[]): SpareListing[] {
    return Array.from(this.#free.values(), (spare) => {
      const { state, detail, batteryPercent = null } = spare.device.status;
      const fits = devices.filter((device) => !misfitOf(spare, device)).map(({ name }) => name);
      return { name: spare.name, driver: spare.driver.name, state, detail, batteryPercent, fits };
    });
  }

  /** Gives a bed the named spare for one of its devices, which becomes a spare. It does not wait, so no two beds get one. */
  exchange(patient: string, old: BedDevice, name: string): BedDevice {
    const spare = this.#free.get(name) ?? this.#free.get(spareNameOf(patient, name));
    if (!spare) throw new Error(this.#whyNotFree(name));
    const misfit = misfitOf(spare, old);
    if (misfit) throw new Error(`${misfit} Nothing was replaced.`);
    const movable = movableDevices(this.#configured);
    const [ownName, oldName] = [spareNameOf(patient, old.name), servingName(patient, old)];
    const place = { ...(movable.get(ownName) as DeviceConfig), name: old.name };
    const isOwn = spare.name === ownName;
    const others = this.replacements.filter((each) => each.patient !== patient || each.device !== old.name);
    this.#store(
      isOwn ? others : [...others, { patient, device: old.name, with: spare.name, address: spare.info.address }],
    );
    this.#free.delete(spare.name);
    if (oldName === null) void old.device.stop();
    else this.#free.set(oldName, { ...(movable.get(oldName) as DeviceConfig), device: old.device });
    // A simulated reference may have been stopped in its bed.
    this.start();
    return { ...(isOwn ? place : inPlace(spare, place)), device: spare.device };
  }

  /** Settles with whether every replacement so far is on disk. */
  async whenStored(): Promise<boolean> {
    await this.file.flush();
    return this.file.isStored;
  }

  #store(replacements: readonly Replacement[]): void {
    this.replacements = replacements;
    this.file.save({ replacements });
  }

  #whyNotFree(name: string): string {
    const taken = this.replacements.find((each) => each.with === name);
    const free = this.#free.size > 0 ? `Free now: ${[...this.#free.keys()].join(', ')}.` : 'None is free.';
    return `${taken ? `${name} is in use as ${taken.device} in bed ${taken.patient}` : `There is no spare ${name}`}. ${free}`;
  }
}
