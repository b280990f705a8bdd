import { columnOf } from '../../calibration/block.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { Bed, exponential, type LinkSettings } from './links.js';
import { looped } from './three-patches.js';

export const wire: LinkSettings = { counted: false, packetMs: 10, longestPacketMs: 40, jitter: exponential(2) };

/** Three patches and then the eight leads. From `ectopyFromS` on, every other beat is ventricular. */
export function simulatedBody(seed: number, heartRateBpm = 72, ectopyFromS = 30) {
  const patient = new SimulatedPatient({ seed, heartRateBpm });
  for (let atS = ectopyFromS; atS < 45; atS += 120 / heartRateBpm) patient.provoke('ventricular-beat', true, atS);
  const block = { width: 11, data: patient.reader(['P1', 'P2', 'P3', ...EIGHT_LEADS])(0, 1000, 45_000) };
  const signals = Array.from({ length: 11 }, (_, i) => looped(columnOf(block, i), 500));
  return { patches: signals.slice(0, 3), reference: signals.slice(3) };
}

export const body = simulatedBody(1);
export const steadyBody = simulatedBody(1, 72, Infinity);

export function wiredBed(
  changes: LinkSettings[] = [],
  { patches, reference } = body,
  startMs = 0,
  grid = { rateHz: 500, frameRows: 20 },
  seed = 1,
) {
  const links = [
    ...patches.map((signal) => ({ signals: [signal] })),
    { role: 'reference' as const, signals: reference },
  ];
  return new Bed(
    links.map((link, i) => ({ ...wire, ...link, ...changes[i] })),
    seed,
    startMs,
    grid,
  );
}
