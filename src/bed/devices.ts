import { createHash } from 'node:crypto';
import type { Logger } from 'pino';
import type { Subscription } from 'rxjs';
import { lookAheadRows } from '../../calibration/model/index.js';
import type { Device } from '../../drivers/driver.js';
import { superviseDevice } from '../../drivers/supervisor.js';
import type { Time } from '../../drivers/time.js';
import type { DeviceConfig, Role } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { DeviceStatus } from '../messages/status.js';
import type { LeadTiming } from '../pipeline/lead-source.js';
import { filterDelayRows } from '../pipeline/trace-filter.js';

export interface BedDevice extends DeviceConfig {
  readonly device: Device;
}

export const supervised = (config: DeviceConfig, time: Time): BedDevice =>
  Object.assign({}, config, { device: superviseDevice(config.driver, config.options, time) });

/** A device goes by the name of its place, and by that of the spare which serves there. Throws for any other name. */
export function deviceIndex(devices: readonly DeviceStatus[], wanted: string): number {
  const names = devices.map(({ name }) => name);
  const index = names.includes(wanted) ? names.indexOf(wanted) : devices.findIndex(({ spare }) => spare === wanted);
  if (index < 0) throw new Error(`This bed has no device ${wanted}. Its devices are ${names.join(', ')}.`);
  return index;
}

/** A bed's devices, which outlast its wearers. */
export class BedDevices {
  all: readonly BedDevice[];
  /** The bed's configuration, with the devices that serve it now. */
  patient: PatientConfig;
  /** The role of the devices that the stream depends on. */
  readonly mainRole: Role;
  /** This bed's device for the ward's reference, where that serves it. */
  readonly shared: Device | undefined;
  readonly timing: LeadTiming;
  /** From 0 to 1, and different for neighbouring beds. */
  readonly phase: number;
  readonly #logged: Subscription[] = [];

  constructor(
    patient: PatientConfig,
    time: Time,
    private readonly log: Logger,
  ) {
    const { id, devices, rateHz, frameMs, calibration, filter } = patient;
    this.patient = patient;
    this.phase = createHash('sha1').update(id).digest()[0] / 256;
    this.all = devices.map((each) => supervised(each, time));
    this.shared = this.all.find(({ isShared }) => isShared)?.device;
    this.mainRole = devices.some(({ role }) => role === 'input') ? 'input' : 'reference';
    const frameRows = Math.max(1, Math.round((frameMs * rateHz) / 1000));
    const modelRows = this.mainRole === 'input' ? lookAheadRows(calibration.model, rateHz) : 0;
    this.timing = { rateHz, frameRows, delayRows: filterDelayRows({ filter }, rateHz) + modelRows };
  }

  /** All but the ward's reference, which runs only while this bed holds it. */
  start(): void {
    for (const [index, { device, isShared }] of this.all.entries()) {
      this.#logStates(index);
      if (!isShared) device.start();
    }
  }

  replace(index: number, next: BedDevice): void {
    const { device: _, ...config } = next;
    this.all = this.all.with(index, next);
    this.patient = { ...this.patient, devices: this.patient.devices.with(index, config) };
    this.#logStates(index);
  }

  #logStates(index: number): void {
    const { name, device } = this.all[index];
    this.#logged[index]?.unsubscribe();
    this.#logged[index] = device.status$.subscribe(({ state, detail }) =>
      this.log.info({ device: name, detail }, `Device ${state}`),
    );
  }

  async stop(): Promise<void> {
    for (const each of this.#logged) each.unsubscribe();
    await Promise.all(this.all.map(({ device }) => device.stop()));
  }
}
