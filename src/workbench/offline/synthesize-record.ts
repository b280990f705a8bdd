import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import { TWELVE_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import type { Synthesis } from '../../../calibration/model/index.js';
import { adaptTransform, type Transform } from '../../../calibration/transform.js';
import type { FilterSettings } from '../../pipeline/filter.js';
import { inStep } from '../../pipeline/in-step.js';
import { filterDelayRows, TraceFilter } from '../../pipeline/trace-filter.js';
import type { SignalRecord } from '../../records/record.js';
import type { CalibrationFile } from '../../store/calibration-file.js';
import { RecordInputs, RecordLeads } from './record-stream.js';
import { type Progress, selectInputs, selectThrough } from './signals.js';

/** One row for each row of the record, at the same instant. */
export interface DerivedLeads {
  readonly columns: readonly string[];
  readonly blocks: AsyncIterable<Block>;
}

export function transformRecord(
  record: SignalRecord,
  transform: Transform,
  settings: FilterSettings,
  onProgress?: Progress,
): DerivedLeads {
  const isReadable = transform.inputs.every((input) => record.has(input));
  const adapted = isReadable ? transform : adaptTransform(transform, record.channels);
  const { channels, convert } = selectThrough(adapted);
  const filter = new TraceFilter(settings, record.rateHz, channels.length);
  const derive = (block: Block): Block => convert(filter.process(block));
  const blocks = inStep(record.read(channels, {}, onProgress), filterDelayRows(settings, record.rateHz), derive);
  return { columns: transform.outputs, blocks };
}

function toColumns({ leads, errorUv, trusted }: Synthesis): Block {
  const twelve = toTwelveLeads(leads).data;
  const { width, data } = missingBlock(rowsOf(leads), 14);
  for (let row = 0; row < errorUv.length; row++) {
    for (let lead = 0; lead < 12; lead++) data[row * width + lead] = twelve[row * 12 + lead];
    data[row * width + 12] = errorUv[row];
    data[row * width + 13] = trusted[row];
  }
  return { width, data };
}

/** The high-pass of each of a model's inputs. A gateway stores one for each electrode, where the model takes their differences. */
export const upstreamOf = ({ inputs, highPasses }: CalibrationFile): CalibrationFile['highPasses'] =>
  inputs.map((_, i) => highPasses[highPasses.length === inputs.length ? i : 0] ?? null);

export function synthesizeRecord(
  record: SignalRecord,
  calibration: CalibrationFile,
  onProgress?: Progress,
): DerivedLeads {
  const { channels, convert } = selectInputs(record, calibration.inputs);
  const inputs = new RecordInputs(record, calibration, upstreamOf(calibration));
  const leads = new RecordLeads(calibration, calibration, record.rateHz);
  const derive = (block: Block): Block => toColumns(leads.process(inputs.process(convert(block))));
  const blocks = inStep(record.read(channels, {}, onProgress), leads.delayRows, derive);
  return { columns: [...TWELVE_LEADS, 'error_uv', 'trusted'], blocks };
}
