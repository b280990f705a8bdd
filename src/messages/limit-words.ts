interface LimitWords {
  readonly label: string;
  readonly unit: string;
  /** How many of the key's unit make one of the nurse's. */
  readonly perUnit?: number;
}

/** What a nurse calls each alert limit, by its key. */
const LIMIT_WORDS = {
  rateHighBpm: { label: 'Rate above', unit: 'bpm' },
  rateLowBpm: { label: 'Rate below', unit: 'bpm' },
  rateSeconds: { label: 'Rate delay', unit: 's' },
  rateExtremeHighBpm: { label: 'Extreme rate above', unit: 'bpm' },
  rateExtremeLowBpm: { label: 'Extreme rate below', unit: 'bpm' },
  runBeats: { label: 'Ventricular run', unit: 'beats' },
  runSeconds: { label: 'Ventricular run delay', unit: 's' },
  pvcPerMinute: { label: 'Ventricular beats above', unit: 'a minute' },
  atrialFibrillationSeconds: { label: 'Atrial fibrillation delay', unit: 's' },
  pauseSeconds: { label: 'Pause', unit: 's' },
  stShiftUv: { label: 'ST shift', unit: 'mV', perUnit: 1000 },
  stSeconds: { label: 'ST shift delay', unit: 's' },
  qtcHighMs: { label: 'QTc above', unit: 'ms' },
  qtcRiseMs: { label: 'QTc rise', unit: 'ms' },
  qtcSeconds: { label: 'QTc delay', unit: 's' },
  batteryPercent: { label: 'Battery at or below', unit: '%' },
  recalibrateSeconds: { label: 'Untrusted leads delay', unit: 's' },
} satisfies Record<string, LimitWords>;

export type LimitKey = keyof typeof LIMIT_WORDS;

/** A later release may have more limits than this one has words for. */
export function limitWords(key: string): Required<LimitWords> {
  const words: LimitWords = Object.hasOwn(LIMIT_WORDS, key)
    ? LIMIT_WORDS[key as LimitKey]
    : { label: 'Another limit', unit: '' };
  return { perUnit: 1, ...words };
}

/** A value of a limit in the nurse's unit, such as `0.1 mV`. */
export function limitValue(key: string, value: number | null): string {
  const { unit, perUnit } = limitWords(key);
  return value === null ? 'off' : `${Number((value / perUnit).toFixed(6))} ${unit}`.trim();
}

export type Limits = Readonly<Record<string, number | null>>;

/** The limits that differ, with both values. Empty where none does. */
export function limitChanges(before: Limits, after: Limits): string {
  return Object.entries(after)
    .filter(([key, value]) => value !== before[key])
    .map(
      ([key, value]) =>
        `“${limitWords(key).label}” from ${limitValue(key, before[key] ?? null)} to ${limitValue(key, value)}`,
    )
    .join(', ');
}
