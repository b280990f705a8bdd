import type { DeviceConfig, Role } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { WearerCheck } from '../pipeline/wearer/check.js';
import type { Leak } from '../pipeline/wearer/findings.js';
import { OwnBeat } from '../pipeline/wearer/own-beat.js';
import type { WitnessedDevice } from '../pipeline/wearer/witness.js';
import { OwnBeatFile } from '../store/own-beat-file.js';
import type { Stays } from '../store/stays.js';
import type { BedContext } from './context.js';
import type { BedDevices } from './devices.js';

interface WearerParts extends Pick<BedContext, 'ownBeats' | 'log'> {
  readonly patient: PatientConfig;
  readonly devices: BedDevices;
  readonly stays: Stays;
}

function witnessed(devices: readonly DeviceConfig[], wanted: Role): WitnessedDevice[] {
  return devices
    .filter(({ role }) => role === wanted)
    .map(({ name, info: { channels, scaling }, standIn }) => ({
      name,
      channels,
      scaling: standIn ? standIn.placeScaling : scaling,
    }));
}

/** A stay's check of whose signal it is, with the wearer's own beat kept on disk and shown to the other beds. */
export class WearerWatch {
  readonly check: WearerCheck;
  readonly #beat = new OwnBeat();
  readonly #file: OwnBeatFile;

  constructor(
    private readonly parts: WearerParts,
    onLeak: (leak: Leak) => void,
  ) {
    const { patient, devices, stays, ownBeats, log } = parts;
    this.#file = new OwnBeatFile(stays.folder, (message) => log.warn(message));
    this.check = new WearerCheck({
      ...devices.timing,
      phase: devices.phase,
      inputs: witnessed(devices.all, 'input'),
      references: witnessed(devices.all, 'reference'),
      sharesReference: devices.shared !== undefined,
      beat: this.#beat,
      neighbours: () => [...ownBeats].filter(([id]) => id !== patient.id),
      onLearnt: () => this.#file.save({ devices: this.#beat.remembered }),
      onLeak,
    });
  }

  /** Takes up the beat that this stay had before a restart. One from an earlier release has none, and learns it now. */
  async resume(): Promise<void> {
    this.#beat.recall((await this.#file.read())?.devices ?? []);
  }

  start(): void {
    this.parts.ownBeats.set(this.parts.patient.id, this.#beat);
  }

  flush(): Promise<void> {
    return this.#file.flush();
  }

  stop(): void {
    const { ownBeats, patient } = this.parts;
    if (ownBeats.get(patient.id) === this.#beat) ownBeats.delete(patient.id);
    this.check.stop();
  }
}
