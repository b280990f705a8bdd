import { expect, test } from 'vitest';
import { canonicalName } from '../../calibration/lead-names.js';

test.each(Object.entries({ avr: 'aVR', 'Lead II': 'II', 'ECG V1': 'V1', vx: 'X', ecg_lead_aVF: 'aVF', ' v 6 ': 'V6' }))(
  '%s is %s',
  (text, name) => expect(canonicalName(text)).toBe(name),
);

test.each(['P1', 'MLII', 'ECG', 'ECG 1', 'V', 'V2-V1', 'I_II', '-aVR'])(
  '%s is not taken for a standard lead',
  (name) => {
    expect(canonicalName(` ${name} `)).toBe(name);
  },
);
