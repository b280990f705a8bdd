import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { type CalibrationFile, readCalibrationFile } from './calibration-file.js';

/** Every calibration in a stay's folder that can be read, oldest first. */
export async function readCalibrations(stayFolder: string): Promise<CalibrationFile[]> {
  const names = (await readdir(stayFolder).catch(() => [])).filter((name) => /^calibration-\d+\.json$/.test(name));
  const files: CalibrationFile[] = [];
  for (const name of names.sort()) {
    const file = await readCalibrationFile(join(stayFolder, name)).catch(() => undefined);
    if (file) files.push(file);
  }
  return files;
}
