import { ARRHYTHMIAS, type Arrhythmia } from '../../drivers/simulated/arrhythmias.js';
import type { SimulatedDriver } from '../../drivers/simulated/index.js';
import type { Time } from '../../drivers/time.js';
import { MOMENTARY } from '../messages/provocations.js';
import type { PatientStatus, Provocation } from '../messages/status.js';
import { takeSimulatedEcg } from './cart-demo.js';
import type { BedDevice, BedDevices } from './devices.js';

const VIRTUAL = new Set(['simulated', 'replay']);

/** The controls of a bed whose devices are simulated or replayed. Real devices offer none. */
export class Provoker {
  readonly #body: { readonly driver: SimulatedDriver; readonly patient: string } | undefined;
  readonly #isOn = {
    'ventricular-beat': false,
    'st-shift': false,
    'loose-patch': false,
    'moved-patch': false,
    pause: false,
    'ventricular-run': false,
    'ventricular-fibrillation': false,
    'atrial-fibrillation': false,
  };

  constructor(private readonly devices: Pick<BedDevices, 'all' | 'mainRole'>) {
    const inputs = devices.all.filter(({ role }) => role === 'input');
    const simulated = inputs.find(({ driver }) => driver.name === 'simulated' && 'provoke' in driver);
    this.#body = simulated && {
      driver: simulated.driver as SimulatedDriver,
      patient: (simulated.options as { patient: string }).patient,
    };
  }

  get #references(): BedDevice[] {
    const { all, mainRole } = this.devices;
    return all.filter(({ role, driver, isShared }) => role !== mainRole && !isShared && VIRTUAL.has(driver.name));
  }

  get controls(): PatientStatus['demo'] {
    const reference = this.#references.length > 0 && {
      reference: this.#references[0].device.status.state !== 'stopped',
    };
    return this.#body || reference ? { ...(this.#body && this.#isOn), ...reference } : undefined;
  }

  /** Stands in for the person who would attach the reference for a calibration. */
  attachReference(): void {
    for (const { device } of this.#references) device.start();
  }

  /** Stands in for a cart. The reference is taken off, or the bed would calibrate on that instead. */
  async takeEcg(time: Time, ready: () => void): Promise<string> {
    if (!this.#body) throw new Error("This patient's devices are not simulated. Take the ECG with a cart.");
    await this.#detachReference();
    return takeSimulatedEcg(this.#body.driver, this.#body.patient, time, ready);
  }

  async #detachReference(): Promise<void> {
    await Promise.all(this.#references.map(({ device }) => device.stop()));
  }

  async provoke(what: Provocation, on: boolean): Promise<void> {
    if (this.controls?.[what] === undefined)
      throw new Error(`This patient's devices are not simulated with "${what}".`);
    if (what !== 'reference') {
      this.#body?.driver.provoke(this.#body.patient, what, on);
      // A heart has one rhythm at a time.
      if (on && what in ARRHYTHMIAS)
        for (const other of Object.keys(ARRHYTHMIAS) as Arrhythmia[]) this.#isOn[other] = false;
      this.#isOn[what] = on && !MOMENTARY.includes(what);
    } else if (on) this.attachReference();
    else await this.#detachReference();
  }
}
