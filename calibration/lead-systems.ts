import { range } from './algebra.js';
import { holdsAll, independentOf } from './lead-algebra.js';
import { EIGHT_LEADS, TWELVE_LEADS } from './leads.js';
import { EASI_LEADS, FRANK_LEADS, TRANSFORMS } from './matrices.js';
import { reducedTransform } from './reduced.js';
import { adaptTransform, exactTransform, type Transform } from './transform.js';

export type LeadSystem = 'patches' | 'easi' | 'frank' | 'reduced' | '12-lead' | 'mason-likar';

/** Mason-Likar leads have the standard definitions, on limb electrodes moved to the torso: MLII, or RA_ML. */
function withoutMasonLikarMarks(channels: readonly string[]): string[] {
  return channels.map((name) => name.replace(/^ML(I{1,3})$|^(RA|LA|LL)_ML$/i, '$1$2'));
}

/** Channels with names of no known system are bipolar patches, however many there are. */
export function recogniseLeadSystem(channels: readonly string[]): LeadSystem {
  if (holdsAll(channels, EIGHT_LEADS)) return '12-lead';
  if (holdsAll(withoutMasonLikarMarks(channels), EIGHT_LEADS)) return 'mason-likar';
  if (holdsAll(channels, FRANK_LEADS)) return 'frank';
  if (holdsAll(channels, EASI_LEADS)) return 'easi';
  return standardLeadsIn(channels).length > 0 ? 'reduced' : 'patches';
}

function standardLeadsIn(channels: readonly string[]): string[] {
  return independentOf(TWELVE_LEADS.filter((lead) => holdsAll(channels, [lead])));
}

/** The exact matrix to `EIGHT_LEADS` from channels that hold them, such as I, III and V1 to V6, or the electrodes. */
export function toEightLeads(channels: readonly string[]): Transform | undefined {
  const names = [channels, withoutMasonLikarMarks(channels)].find((each) => holdsAll(each, EIGHT_LEADS));
  return names && { ...exactTransform('measured', names, EIGHT_LEADS), inputs: channels };
}

/**
 * What a personal calibration should be fitted on: differences in place of electrodes, whose common reference carries
 * only noise, and no lead that follows from others. Channels outside the recognised system are kept.
 */
export function independentInputs(channels: readonly string[]): Transform {
  const leads = [standardLeadsIn(channels), FRANK_LEADS, EASI_LEADS].filter((set) => holdsAll(channels, set)).flat();
  const { weights } = exactTransform('inputs', channels, leads);
  const others = channels.filter((_, channel) => weights.every((row) => row[channel] === 0));
  return exactTransform('inputs', channels, independentOf([...leads, ...others]));
}

/** The shipped matrix that gives `EIGHT_LEADS` from these channels without a calibration, if there is one. */
export function populationTransform(channels: readonly string[]): Transform | undefined {
  const transform = shippedFor(channels);
  return transform && adaptTransform(transform, channels, EIGHT_LEADS);
}

function shippedFor(channels: readonly string[]): Transform | undefined {
  const system = recogniseLeadSystem(channels);
  if (system === 'easi') return TRANSFORMS.easi;
  if (system === 'frank') return TRANSFORMS.dower;
  // The limb leads lie in one plane, so without a chest lead there is nothing to derive the others from.
  const chest = range(6, 1).filter((number) => holdsAll(channels, [`V${number}`]));
  return system === 'reduced' && chest.length > 0 && holdsAll(channels, ['I', 'II'])
    ? reducedTransform(chest)
    : undefined;
}
