import type { Beat } from '../../../calibration/beats/findings.js';
import { type Block, concatRows, rowsOf, sliceRows } from '../../../calibration/block.js';
import { lookAheadRows, type Synthesis } from '../../../calibration/model/index.js';
import { RowDelay } from '../../../calibration/signal/delay.js';
import { Analyser, areInputsSound, usableInputs } from '../../pipeline/analysis/index.js';
import type { FilterSettings } from '../../pipeline/filter.js';
import { type Personal, type PersonalInputs, PersonalLeads } from '../../pipeline/personal-leads.js';
import { filterDelayRows, TraceFilter, type Upstream } from '../../pipeline/trace-filter.js';
import type { SignalRecord } from '../../records/record.js';
import { channelInfosOf } from './signals.js';

const FRAME_S = 0.04;

type Settings = FilterSettings & { readonly inputs: readonly string[] };

export interface CheckedInputs extends PersonalInputs {
  /** For each of the filtered rows, 1 where the inputs' contact allows trust. */
  readonly sound: Float32Array;
  /** Those that became certain, timed from the first row. */
  readonly beats: readonly Beat[];
}

/** Takes a record's inputs through a live bed's analysis, a frame at a time, and through its filter. */
export class RecordInputs {
  readonly #rateHz: number;
  readonly #analyser: Analyser;
  readonly #filter: TraceFilter;
  readonly #sound: RowDelay;
  #rows = 0;

  constructor(record: SignalRecord, settings: Settings, highPasses: Upstream) {
    const { rateHz } = record;
    const inputs = channelInfosOf(record, settings.inputs);
    this.#rateHz = rateHz;
    this.#analyser = new Analyser({ rateHz, inputs, reference: [] });
    this.#filter = new TraceFilter(settings, rateHz, inputs.length, highPasses);
    this.#sound = new RowDelay(filterDelayRows(settings, rateHz), 1);
  }

  process(block: Block): CheckedInputs {
    const frameRows = Math.ceil(FRAME_S * this.#rateHz);
    const sound = new Float32Array(rowsOf(block));
    const frames = [sliceRows(block, 0, 0)];
    const beats: Beat[] = [];
    for (let row = 0; row < sound.length; row += frameRows) {
      const timeMs = (1000 * (this.#rows + row)) / this.#rateHz;
      const analysed = this.#analyser.process({
        timeMs,
        inputs: sliceRows(block, row, row + frameRows),
        synchronised: true,
      });
      frames.push(usableInputs(analysed));
      sound.fill(Number(areInputsSound(analysed)), row, row + frameRows);
      beats.push(...analysed.beats);
    }
    this.#rows += sound.length;
    const usable = concatRows(frames);
    return {
      usable,
      inputs: this.#filter.process(usable),
      sound: this.#sound.process({ width: 1, data: sound }).data,
      beats,
    };
  }
}

/** A calibration's leads from those inputs, with a bed's trust. They come `delayRows` late. */
export class RecordLeads {
  readonly delayRows: number;
  readonly #leads: PersonalLeads;

  constructor(personal: Personal, settings: FilterSettings, rateHz: number) {
    const modelRows = lookAheadRows(personal.model.name, rateHz);
    this.delayRows = filterDelayRows(settings, rateHz) + modelRows;
    this.#leads = new PersonalLeads(personal, { ...settings, rateHz });
  }

  process(inputs: CheckedInputs): Synthesis {
    const synthesis = this.#leads.process(inputs);
    const { sound } = inputs;
    for (let row = 0; row < sound.length; row++) synthesis.trusted[row] &= sound[row];
    return synthesis;
  }
}
