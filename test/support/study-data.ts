import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { range } from '../../calibration/algebra.js';
import { type Block, rowsOf, sliceRows } from '../../calibration/block.js';
import { seededDraw } from '../../calibration/studies/significance.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';

export const RATE_HZ = 250;

export function simulated(seed: number, channels: readonly string[], seconds = 6): Block {
  const data = new SimulatedPatient({ seed }).reader(channels)(0, RATE_HZ, seconds * RATE_HZ);
  return { width: channels.length, data };
}

/** Independent uniform noise of up to ±100 µV. */
export function noise(seed: number, rows: number, width: number): Block {
  const draw = seededDraw(seed);
  return { width, data: new Float32Array(rows * width).map(() => draw(20_001) / 100 - 100) };
}

export function writeRecord(path: string, channels: readonly string[], block: Block, unit = 'uV') {
  const cell = (value: number) => (unit === 'mV' ? (value / 1000).toFixed(3) : value.toFixed(2));
  const rows = range(rowsOf(block)).map((row) => [
    row / RATE_HZ,
    ...[...sliceRows(block, row, row + 1).data].map(cell),
  ]);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, [['time_s', ...channels.map((name) => `${name} (${unit})`)], ...rows].join('\n'));
  return path;
}

/** A simulated person under a grid of electrodes 50 mm apart, on the front of the chest. */
export function electrodeGrid(seconds = 6) {
  const sites = Object.fromEntries(
    range(12).map((i) => [`G${i + 1}`, { xMm: 50 * (i % 4) - 50, yMm: 50 * Math.floor(i / 4) - 50 }]),
  );
  const patient = new SimulatedPatient({ seed: 5, sites });
  const read = (channels: readonly string[]) => ({
    width: channels.length,
    data: patient.reader(channels)(0, RATE_HZ, seconds * RATE_HZ),
  });
  const electrodes = Object.entries(sites).map(([name, { xMm, yMm }]) => ({
    name,
    positionMm: [xMm, yMm, -100] as const,
  }));
  return { electrodes, names: Object.keys(sites), read };
}
