import { LIMITED_VIEW } from '../../calibration/directions.js';
import { describeOrigin } from './calibration-method.js';
import type { Origin } from './origin.js';

export const MASON_LIKAR =
  'The limb electrodes are on the torso (Mason-Likar), which can shift the axis and the inferior leads.';

/** What a reader of derived leads must know. `calibration` is the one that they were derived by, if any. */
export function caveatsOf(
  limitedView: boolean | undefined,
  calibration?: Partial<Origin> & { readonly warnings: readonly string[]; readonly limitedView?: boolean },
): string[] {
  return [
    ...((limitedView ?? calibration?.limitedView) ? [LIMITED_VIEW] : []),
    ...(calibration ? [describeOrigin(calibration), ...calibration.warnings] : []),
  ];
}

export const alsoInBeds = (beds: readonly string[]): string =>
  `This subject is also in ${beds.join(' and ')}. Check both ids, or discharge the stay that is over.`;
