import { MedianBeat, QRS_ST_S, type StLevels, type WholeBeat } from '../../calibration/beats/median-beat.js';
import { carriesSignal, type StReading } from './analysis/index.js';
import type { AnalysedBlock, Contacts, LeadBlock } from './grid.js';
import type { Wiring } from './wiring.js';

type MeteredBlock = Pick<LeadBlock, 'timeMs' | 'inputs' | 'leads' | 'source' | 'warmingUp' | 'analysed'>;

function masked(levels: StLevels | undefined, isLive: (channel: number) => boolean): StLevels | undefined {
  if (!levels || levels.levelsUv.every((_, i) => isLive(i))) return levels;
  return { ...levels, levelsUv: levels.levelsUv.map((uv, i) => (isLive(i) ? uv : Number.NaN)) };
}

/** Measures ST on the very leads that are published, so that number, trace, print and export agree, and on the inputs. */
export class StMeter {
  readonly #inputs: MedianBeat;
  #leads: { readonly source: LeadBlock['source']; readonly median: MedianBeat } | undefined;

  constructor(
    private readonly wiring: Pick<Wiring, 'sensors' | 'reference'>,
    private readonly rateHz: number,
  ) {
    this.#inputs = new MedianBeat(rateHz, wiring.sensors.inputs.length);
  }

  add({ timeMs, inputs, leads, source, warmingUp, analysed: { beats } }: MeteredBlock): void {
    if (inputs.width > 0) this.#inputs.push(inputs, timeMs, beats);
    // Leads that are about to give way must not leave their beats to those that follow.
    if (source === null || warmingUp) this.#leads = undefined;
    else if (source !== this.#leads?.source) this.#leads = { source, median: new MedianBeat(this.rateHz, 8) };
    this.#leads?.median.push(leads, timeMs, beats);
  }

  /** Of the inputs, which have no memory of the resting beat, or for a wearer who has none of the measured leads. */
  wholeBeat({ inputs }: Contacts): WholeBeat | undefined {
    return inputs.length > 0 ? this.#inputs.whole((i) => carriesSignal(inputs[i])) : this.#leads?.median.whole();
  }

  /** The QRS complex of the published leads, from the same beats. */
  leadsComplex(): WholeBeat | undefined {
    return this.#leads?.median.whole(undefined, QRS_ST_S);
  }

  /** A channel that is lost has no level, and nor has a measured lead that needs it. */
  read({ heart, contacts }: AnalysedBlock): StReading {
    if (!heart.hasSt) return {};
    const { sensors, reference } = this.wiring;
    const toLeads = this.#leads?.source === 'measured' ? reference?.weights : undefined;
    const isWhole = (lead: number): boolean =>
      toLeads?.[lead].every((weight, i) => weight === 0 || carriesSignal(contacts.reference[i])) ?? true;
    return {
      isPaced: heart.isPaced,
      inputNames: sensors.inputs.map(({ name }) => name),
      inputs: masked(this.#inputs.measure(), (i) => carriesSignal(contacts.inputs[i])),
      leads: masked(this.#leads?.median.measure(), isWhole),
    };
  }
}
