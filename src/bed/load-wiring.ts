import { resolve } from 'node:path';
import { TRANSFORMS } from '../../calibration/matrices.js';
import { sensorsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { type Wiring, wiringOf } from '../pipeline/wiring.js';
import { loadTransform } from '../store/matrix-file.js';

/** A patient's wiring. Throws where their `matrix` cannot be read, or does not fit their channels. */
export async function loadWiring(patient: PatientConfig, baseDir: string): Promise<Wiring> {
  const { id, matrix: name, devices } = patient;
  try {
    const matrix = name
      ? await loadTransform(Object.hasOwn(TRANSFORMS, name.toLowerCase()) ? name : resolve(baseDir, name))
      : undefined;
    return wiringOf(sensorsOf(devices), patient, matrix);
  } catch (cause) {
    throw new Error(`The matrix of ${id} cannot be used. ${(cause as Error).message}`, { cause });
  }
}

export const isMasonLikar = ({ limbs }: PatientConfig, { leadSystem }: Wiring): boolean =>
  limbs === 'mason-likar' && leadSystem === '12-lead';
