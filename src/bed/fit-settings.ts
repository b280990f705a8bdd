import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { Attempt } from '../pipeline/calibrator.js';
import type { FitSettings } from '../pipeline/fit.js';
import type { Wiring } from '../pipeline/wiring.js';
import { Refusal } from '../refusal.js';
import { NO_INPUTS } from './calibration-words.js';

/** A few beats, also of a slow heart. */
const LEAST_SCORE_S = 3;

/** What a fit needs to know of a bed. Throws for one that has no inputs. */
export function fitSettingsOf(patient: PatientConfig, { inputs: toModelInputs, sensors }: Wiring): FitSettings {
  const { filter, notchHz, rateHz, calibration, devices } = patient;
  if (!toModelInputs) throw new Refusal(409, NO_INPUTS);
  const inputs = devices
    .filter(({ role }) => role === 'input')
    .map(({ name, info }) => ({ name, channels: info.channels.length }));
  return {
    filter,
    notchHz,
    rateHz,
    model: calibration.model,
    minR: calibration.minR,
    toModelInputs,
    devices: inputs,
    stated: { inputs: sensors.inputs, reference: sensors.reference[0] ?? {} },
  };
}

/** A new attempt beside a wired reference, with the bed's intervals. */
export function attemptFor({ rateHz, calibration, devices }: PatientConfig): Attempt {
  const { seconds, scoreSeconds = Math.max(LEAST_SCORE_S, seconds / 2) } = calibration;
  const channels = { inputs: channelsOf(devices, 'input'), reference: channelsOf(devices, 'reference') };
  return new Attempt({ rateHz, seconds, scoreSeconds, channels });
}
