import { because } from '../../messages/causes.js';
import { ECG_RATES_HZ } from '../csv/time-axis.js';
import { Refusal } from '../in-memory.js';
import { secondsPer } from '../units.js';
import { fieldOf, firstOf, isNumeric, MAX_CHANNELS, type NumericVariable, type Variable } from './variables.js';

const RATE_NAMES = /^(f_?s|s[fr]|sfreq|srate|sampl(e|ing)_?(rate|freq(uency)?))(_?hz)?$/i;
/** These may also be a filter's frequency or a heart rate. */
const VAGUE_RATE_NAMES = /^(freq(uency)?|rate|hz)(_?hz)?$/i;
const NO_SAMPLING = /filt|notch|mains|line|pass|cut|stim|pac(e|ing)|heart|(^|\.)hr/i;
/** Above any mains frequency and most heart rates. */
const LEAST_VAGUE_HZ = 125;
const INTERVAL_NAMES = /^(isi|dt|(sampl(e|ing)_?)?interval|sampl(e|ing)_?period)$/i;
const LABEL_NAMES =
  /^(labels?|leads?|channels?|desc(riptions?)?|((lead|ch|chan|channel|sig|signal)_?)?(names?|labels?|titles?))(_block\d+)?$/i;
const UNIT_NAMES = /^(units?|unit_?(text|name|label)s?)(_block\d+)?$/i;

/** How many structs, from the outermost on, hold both. */
function nearness(a: Variable, b: Variable): number {
  const [own, other] = [a, b].map(({ name }) => name.split('.').slice(0, -1));
  const shared = own.findIndex((part, i) => part !== other[i]);
  return shared < 0 ? own.length : shared;
}

/** What the small variables of a file state about one array of samples. Those in its own struct come first. */
export class Settings {
  readonly #variables: readonly Variable[];

  constructor(
    variables: readonly Variable[],
    private readonly array: NumericVariable,
  ) {
    const small = variables.filter((each) => !isNumeric(each) || each.values.length <= MAX_CHANNELS);
    this.#variables = small.filter((each) => each !== array).sort((a, b) => nearness(b, array) - nearness(a, array));
  }

  /** Each of these lists may be the channels' names. */
  get labels(): (readonly string[])[] {
    return this.#texts(LABEL_NAMES);
  }

  /** A unit for each of `count` channels. A file may list each unit once, and map its channels to them. */
  units(count: number): readonly string[] {
    const lists = this.#texts(UNIT_NAMES);
    const places = this.numbers(/^unit\w*map$/i, count);
    if (places) return places.map((place) => lists[0]?.[place - 1] ?? '');
    const units = lists.find(({ length }) => length === count || length === 1) ?? [];
    return Array.from({ length: count }, (_, i) => units[i] ?? units[0] ?? '');
  }

  /** A number for each of `count` channels, from a variable that has that many or only one. */
  numbers(names: RegExp, count: number): number[] | undefined {
    const found = this.#numeric(names).find(({ values }) => values.length === count || values.length === 1);
    return found && Array.from({ length: count }, (_, i) => found.values.at(i % found.values.length));
  }

  /** Where the file states several rates, `wantedHz` must choose. */
  rateHz(wantedHz: number | undefined): number | undefined {
    const isLikely = ({ name, values }: NumericVariable): boolean =>
      !NO_SAMPLING.test(name) && values.length === 1 && values.at(0) >= LEAST_VAGUE_HZ;
    const plain = this.#numeric(RATE_NAMES);
    const nearest = plain.filter((each) => nearness(each, this.array) === nearness(plain[0], this.array));
    const rates = [...new Set(nearest.flatMap(({ values }) => firstOf(values, MAX_CHANNELS)))].filter((hz) => hz > 0);
    if (rates.length > 1) {
      if (wantedHz && rates.includes(wantedHz)) return wantedHz;
      const cure = `Pass that of ${this.array.name}, such as --rate ${Math.max(...rates)}`;
      throw new Refusal(
        `states the rates ${rates.slice(0, 10).join(', ')} Hz. ${cure}`,
        because({ kind: 'rate-unknown' }),
      );
    }
    // The user's word goes before a name that may mean something else.
    return (
      rates[0] ?? this.#rateByInterval() ?? wantedHz ?? this.#numeric(VAGUE_RATE_NAMES).find(isLikely)?.values.at(0)
    );
  }

  /** An interval without a unit is in seconds, if that gives an ECG's rate. */
  #rateByInterval(): number | undefined {
    const interval = this.#numeric(INTERVAL_NAMES).find(({ values }) => values.length === 1);
    if (!interval) return undefined;
    const unitS = secondsPer(this.#texts(new RegExp(`^${fieldOf(interval)}_?units?$`, 'i'))[0]?.[0] ?? '');
    const rateHz = Number((1 / (interval.values.at(0) * (unitS ?? 1))).toPrecision(7));
    return unitS || (rateHz >= ECG_RATES_HZ[0] && rateHz <= ECG_RATES_HZ[1]) ? rateHz : undefined;
  }

  #numeric(names: RegExp): NumericVariable[] {
    return this.#variables.filter(isNumeric).filter((each) => names.test(fieldOf(each)));
  }

  #texts(names: RegExp): (readonly string[])[] {
    return this.#variables.flatMap((each) => ('texts' in each && names.test(fieldOf(each)) ? [each.texts] : []));
  }
}
