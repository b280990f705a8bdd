import { createHash } from 'node:crypto';
import type { Observable } from 'rxjs';
import { lookAheadRows } from '../../calibration/model/index.js';
import type { Device } from '../../drivers/driver.js';
import { superviseDevice } from '../../drivers/supervisor.js';
import type { Time } from '../../drivers/time.js';
import type { DeviceConfig, Role } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { DeviceStatus } from '../messages/status.js';
import { Analyser, type ChannelInfo } from '../pipeline/analysis/index.js';
import { Aligner, alignOnGrid } from '../pipeline/clock/index.js';
import type { Contacts, GridBlock } from '../pipeline/grid.js';
import type { LeadTiming } from '../pipeline/lead-source.js';

export interface BedDevice extends DeviceConfig {
  readonly device: Device;
}

/** A bed's devices and their clocks, which outlast its wearers. */
export class BedDevices {
  readonly all: readonly BedDevice[];
  /** The role of the devices that the stream depends on. */
  readonly mainRole: Role;
  /** This bed's device for the ward's reference, where that serves it. */
  readonly shared: Device | undefined;
  readonly timing: LeadTiming;
  readonly aligner: Aligner;
  /** From 0 to 1, and different for neighbouring beds. */
  readonly #phase: number;

  constructor({ id, devices, rateHz, frameMs, calibration }: PatientConfig, time: Time) {
    this.#phase = createHash('sha1').update(id).digest()[0] / 256;
    this.all = devices.map((each) => ({ ...each, device: superviseDevice(each.driver, each.options, time) }));
    this.shared = this.all.find(({ isShared }) => isShared)?.device;
    this.mainRole = devices.some(({ role }) => role === 'input') ? 'input' : 'reference';
    const frameRows = Math.max(1, Math.round((frameMs * rateHz) / 1000));
    const delayRows = this.mainRole === 'input' ? lookAheadRows(calibration.model, rateHz) : 0;
    this.timing = { rateHz, frameRows, delayRows };
    this.aligner = new Aligner({ devices, rateHz, frameRows, time });
  }

  /** From taking the last sample of a frame to sending it. */
  get delayMs(): number {
    return this.aligner.delayMs + (1000 * this.timing.delayRows) / this.timing.rateHz;
  }

  /** All channels on one grid. It takes one subscriber at a time. */
  get grid$(): Observable<GridBlock> {
    return alignOnGrid(
      this.aligner,
      this.all.map(({ device }) => device.blocks$),
    );
  }

  /** An analyser for these channels that has seen nobody. */
  newAnalyser(): Analyser {
    const channelsOf = (wanted: Role): ChannelInfo[] =>
      this.all.flatMap(({ role, info: { channels, rangeUv, highPassHz } }) =>
        role === wanted ? channels.map((name) => ({ name, rangeUv, highPassHz })) : [],
      );
    return new Analyser({
      rateHz: this.timing.rateHz,
      inputs: channelsOf('input'),
      reference: channelsOf('reference'),
      phase: this.#phase,
    });
  }

  /** Without contacts, as before the first frame, every channel is absent. */
  statuses(contacts: Contacts | undefined): DeviceStatus[] {
    const left = { input: [...(contacts?.inputs ?? [])], reference: [...(contacts?.reference ?? [])] };
    return this.all.map(({ name, driver, role, info, device: { status } }, index) => {
      const timing = this.aligner.timing(index);
      const isDetached = role !== this.mainRole && (status.state === 'lost' || status.state === 'stopped');
      const own = left[role].splice(0, info.channels.length);
      return {
        name,
        driver: driver.name,
        role,
        state: isDetached ? 'detached' : status.state,
        detail: status.detail,
        channels: info.channels.map((channel, i) => ({ name: channel, contact: own[i] ?? 'absent' })),
        nominalRateHz: info.rateHz,
        measuredRateHz: timing.measuredRateHz,
        offsetMs: timing.offsetMs,
        lostSamples: timing.lostSamples,
        lossPercent: timing.lossPercent,
        rejectedPackets: timing.rejectedPackets + status.rejectedPackets,
        reconnects: status.reconnects,
        batteryPercent: status.batteryPercent ?? null,
        warning: timing.warning,
      };
    });
  }

  async stop(): Promise<void> {
    await Promise.all(this.all.map(({ device }) => device.stop()));
  }
}
