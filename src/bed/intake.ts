import { defer, type Observable, Subject } from 'rxjs';
import type { Time } from '../../drivers/time.js';
import { sensorsOf } from '../config/devices.js';
import type { DeviceStatus } from '../messages/status.js';
import { Analyser } from '../pipeline/analysis/index.js';
import { Aligner, alignOnGrid } from '../pipeline/clock/index.js';
import type { Contacts, GridBlock } from '../pipeline/grid.js';
import type { BedDevices } from './devices.js';

/**
 * A bed's devices as they lie on one wearer, or in the empty bed. Each stay has its own, so that no sample, link delay,
 * beat lock or learned beat passes to the next.
 */
export class Intake {
  readonly aligner: Aligner;
  readonly analyser: Analyser;
  /** All channels on one grid. It takes one subscriber at a time. */
  readonly grid$: Observable<GridBlock>;
  readonly #replaced$ = new Subject<number>();

  constructor(
    private readonly devices: BedDevices,
    time: Time,
  ) {
    const { all, timing, phase } = devices;
    const { rateHz, frameRows } = timing;
    this.aligner = new Aligner({ devices: all, rateHz, frameRows, time });
    this.analyser = new Analyser({ rateHz, ...sensorsOf(all), phase });
    const sources = all.map((_, index) => defer(() => devices.all[index].device.blocks$));
    this.grid$ = alignOnGrid(this.aligner, sources, this.#replaced$);
  }

  /** Call it once the bed has another device at this index. */
  replaced(index: number): void {
    const { all } = this.devices;
    const { role, info } = all[index];
    this.aligner.replace(index, all[index]);
    this.analyser.replace(sensorsOf(all), role === 'input' ? 'inputs' : role, info.channels);
    this.#replaced$.next(index);
  }

  /** Unix time by the frames' clock. All that a stay stores is dated by it, so that nothing falls on the wrong side of a step. */
  wallMs(): number {
    return Math.round(this.aligner.wall.nowMs());
  }

  /** From taking the last sample of a frame to sending it. */
  get delayMs(): number {
    const { delayRows, rateHz } = this.devices.timing;
    return this.aligner.delayMs + (1000 * delayRows) / rateHz;
  }

  /** Without contacts, as before the first frame, every channel is absent. */
  statuses(contacts: Contacts | undefined): DeviceStatus[] {
    const left = { input: [...(contacts?.inputs ?? [])], reference: [...(contacts?.reference ?? [])] };
    return this.devices.all.map(({ name, driver, role, info, standIn, device: { status } }, index) => {
      const timing = this.aligner.timing(index);
      const isDetached = role !== this.devices.mainRole && (status.state === 'lost' || status.state === 'stopped');
      const own = left[role].splice(0, info.channels.length);
      return {
        name,
        spare: standIn?.spare ?? undefined,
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
}
