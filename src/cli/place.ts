import { Command, InvalidArgumentError, Option } from 'commander';
import { type PlacementRequest, searchPlacements } from '../../calibration/studies/placement.js';
import { openRecord } from '../records/open.js';
import { findMap, type Mesh, readMap, readTorso } from '../workbench/datasets/body-surface.js';
import { type ExcerptOptions, readExcerpt } from '../workbench/datasets/excerpt.js';
import { type LengthUnit, MILLIMETRES, readPositions } from '../workbench/datasets/positions.js';
import { publish } from '../workbench/datasets/publish.js';
import { placementReport } from '../workbench/reports/placement-report.js';
import { progressBar } from './progress.js';
import { hintsOf, type RecordOptions, wholeNumber } from './record-options.js';
import { withExcerptOptions } from './study-options.js';

interface PlaceOptions extends ExcerptOptions, RecordOptions {
  readonly positions?: string;
  readonly positionUnit?: LengthUnit;
  readonly distance: [number, number];
  readonly minSignal?: number;
  readonly top: number;
  readonly out: string;
}

interface Recording extends PlacementRequest {
  readonly mesh?: Mesh;
  readonly description: string;
  readonly files: readonly string[];
}

function parseDistance(text: string): [number, number] {
  const [, least = '0', most] = /^(?:([\d.]+)[-–])?([\d.]+)(?:mm)?$/.exec(text.replace(/\s/g, '')) ?? [];
  if (Number(most) >= Number(least)) return [Number(least), Number(most)];
  throw new InvalidArgumentError('Expected mm: a range such as 45-55, or a largest distance such as 60.');
}

async function readRecording(path: string, options: PlaceOptions): Promise<Recording> {
  const { positions, positionUnit } = options;
  const mapPath = await findMap(path);
  if (mapPath) {
    const map = await readMap(mapPath);
    const torso = await readTorso(map, positions);
    const description = `${mapPath}, ${torso.electrodes.length} recorded nodes`;
    return { ...torso, leads: map.leads, rateHz: map.rateHz, description, files: [mapPath, ...torso.files] };
  }
  const record = await openRecord(path, hintsOf(options));
  if (!positions)
    throw new Error(`Pass --positions with a table of where the electrodes of ${path} were: name,x_mm,y_mm,z_mm`);
  const electrodes = await readPositions(positions, positionUnit);
  const names = electrodes.map(({ name }) => name);
  const { signals, ...excerpt } = await readExcerpt(record, names, options);
  return { ...excerpt, electrodes, potentials: signals, files: [positions, ...record.files] };
}

async function place(path: string, options: PlaceOptions): Promise<void> {
  const { distance: distanceMm, minSignal: minSignalUv, top, out } = options;
  const recording = await readRecording(path, options);
  const study = searchPlacements({ ...recording, distanceMm, minSignalUv, top, onProgress: progressBar('Searching') });
  const result = { distanceMm, ...study };
  await publish(out, { study: 'place', result, ...placementReport(study, recording), inputs: recording.files });
}

export const command = withExcerptOptions(new Command('place'))
  .argument('<recording>', 'a body-surface map or its folder, or a record of the electrodes and the 12 leads')
  .option(
    '--positions <file>',
    "a table of name,x,y,z (+x the patient's left, +y the feet, +z the back), or a map's .pts",
  )
  .addOption(
    new Option('--position-unit <unit>', 'for a table that does not state its unit').choices(Object.keys(MILLIMETRES)),
  )
  .addOption(
    new Option('--distance <mm>', "between a patch's electrodes: a range, or the most")
      .argParser(parseDistance)
      .default([45, 55], '45-55'),
  )
  .option('--min-signal <uv>', 'leave out pairs with a smaller RMS', wholeNumber(0, 10_000))
  .option('--top <count>', 'how many placements to list', wholeNumber(1, 1000), 10)
  .action(place);
