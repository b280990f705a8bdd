import { type Block, fromColumns, toColumns } from '../../calibration/block.js';
import { createSynthesizer, type Model, type Synthesis, type Synthesizer } from '../../calibration/model/index.js';
import { BaselineFilter, baselineDelayRows } from '../../calibration/signal/baseline.js';
import { RowDelay } from '../../calibration/signal/delay.js';
import type { HighPass } from '../../calibration/signal/high-pass.js';
import { applyTransform, type Transform } from '../../calibration/transform.js';
import { BandFilter, causalHighPassOf, type FilterSettings } from './filter.js';

/** What the stream needs of a calibration. */
export interface Personal {
  readonly model: Model;
  /** What the filter undoes in each input channel. */
  readonly highPasses: (HighPass | null)[];
  /** Set where the model was fitted behind the causal `monitor` of versions 1 and 2. */
  readonly causal?: boolean;
  /** The input channels that a spare has taken over since the fit. The model does without them until a refit. */
  readonly unfitted?: readonly number[];
}

/** The input channels: unfiltered, and behind the trace's filter, which is later. */
export interface PersonalInputs {
  readonly usable: Block;
  readonly inputs: Block;
}

/** Gives a causal model the inputs that it knows, and then undoes that filter's high-pass in its leads. */
class Equaliser {
  readonly before: BandFilter;
  readonly #after: BaselineFilter;
  readonly #verdicts: RowDelay;

  constructor(settings: FilterSettings, rateHz: number, width: number) {
    this.before = new BandFilter(settings, rateHz, width);
    this.#after = new BaselineFilter(rateHz, new Array(8).fill(causalHighPassOf(settings.filter)));
    this.#verdicts = new RowDelay(baselineDelayRows(rateHz), 2);
  }

  after(synthesis: Synthesis): Synthesis {
    const [errorUv, trusted] = toColumns(this.#verdicts.process(fromColumns([synthesis.errorUv, synthesis.trusted])));
    return { leads: this.#after.processInPlace(synthesis.leads), errorUv, trusted: Uint8Array.from(trusted) };
  }
}

/** A wearer's own leads from their input channels. They are as late as the filter and the model's look-ahead together. */
export class PersonalLeads {
  readonly synthesizer: Synthesizer;
  readonly #equaliser: Equaliser | undefined;

  /** Without `toModelInputs`, the channels are the model's inputs. */
  constructor(
    { model, causal }: Personal,
    settings: FilterSettings & { readonly rateHz: number },
    private readonly toModelInputs?: Transform,
  ) {
    const width = (toModelInputs?.inputs ?? model.scaling.meanUv).length;
    this.synthesizer = createSynthesizer(model, settings.rateHz);
    this.#equaliser = causal ? new Equaliser(settings, settings.rateHz, width) : undefined;
  }

  process({ usable, inputs }: PersonalInputs): Synthesis {
    const channels = this.#equaliser?.before.process(usable) ?? inputs;
    const synthesis = this.synthesizer.process(
      this.toModelInputs ? applyTransform(this.toModelInputs, channels) : channels,
    );
    return this.#equaliser?.after(synthesis) ?? synthesis;
  }
}
