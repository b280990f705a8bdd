import { z } from 'zod';
import type { LimitKey, Limits } from '../../messages/limit-words.js';

const EXTREME_BPM = { high: 180, low: 30 };

/** A rate limit that lies on the wrong side of another. */
interface Disorder {
  readonly key: LimitKey;
  readonly mustBe: 'below' | 'at least' | 'at most';
  readonly other: LimitKey;
}

/**
 * A rate that the ordinary limit allows is not extreme, so an extreme limit within the ordinary one would never fire. One
 * that is not among those `stated`, and was left at its default, gives way by itself.
 */
export function disorderOf(limits: Limits, stated: Limits = {}): Disorder | undefined {
  const isAbove = (one: LimitKey, other: LimitKey): boolean =>
    (limits[one] ?? Number.NaN) > (limits[other] ?? Number.NaN);
  const isSet = (key: LimitKey, defaultBpm: number): boolean => key in stated || limits[key] !== defaultBpm;
  if ((limits.rateLowBpm ?? Number.NaN) >= (limits.rateHighBpm ?? Number.NaN)) {
    return { key: 'rateLowBpm', mustBe: 'below', other: 'rateHighBpm' };
  }
  if (isAbove('rateHighBpm', 'rateExtremeHighBpm') && isSet('rateExtremeHighBpm', EXTREME_BPM.high)) {
    return { key: 'rateExtremeHighBpm', mustBe: 'at least', other: 'rateHighBpm' };
  }
  if (isAbove('rateExtremeLowBpm', 'rateLowBpm') && isSet('rateExtremeLowBpm', EXTREME_BPM.low)) {
    return { key: 'rateExtremeLowBpm', mustBe: 'at most', other: 'rateLowBpm' };
  }
  return undefined;
}

export const expectationOf = ({ mustBe, other }: Disorder): string =>
  `Expected a value ${mustBe === 'below' ? '' : 'of '}${mustBe} ${other}`;

/** The limits as they act, with each extreme one no nearer than the ordinary one. */
export function limitsInForce(limits: AlertLimits): AlertLimits {
  const { rateHighBpm, rateLowBpm, rateExtremeHighBpm, rateExtremeLowBpm } = limits;
  return {
    ...limits,
    rateExtremeHighBpm: rateExtremeHighBpm && Math.max(rateExtremeHighBpm, rateHighBpm ?? 0),
    rateExtremeLowBpm: rateExtremeLowBpm && Math.min(rateExtremeLowBpm, rateLowBpm ?? Infinity),
  };
}

/** A patient's `alerts:` key. A limit of null switches its alert off. */
export const alertLimitsSchema = z
  .strictObject({
    rateHighBpm: z.number().min(40).max(300).nullable().default(120).describe('Alert above this heart rate'),
    rateLowBpm: z.number().min(15).max(150).nullable().default(45).describe('Alert below this heart rate'),
    rateSeconds: z.number().min(0).max(120).default(5).describe('How long the rate must be beyond a limit'),
    rateExtremeHighBpm: z
      .number()
      .min(60)
      .max(350)
      .nullable()
      .default(EXTREME_BPM.high)
      .describe('High priority above this rate'),
    rateExtremeLowBpm: z
      .number()
      .min(15)
      .max(100)
      .nullable()
      .default(EXTREME_BPM.low)
      .describe('High priority below this rate'),
    runBeats: z.int().min(3).max(100).default(5).describe('Alert at this many ventricular beats above 100 a minute'),
    runSeconds: z.number().min(0).max(30).nullable().default(0).describe('How long that run must last as well'),
    pvcPerMinute: z
      .number()
      .min(0)
      .max(100)
      .nullable()
      .default(null)
      .describe('Alert above this many ventricular beats a minute'),
    atrialFibrillationSeconds: z
      .number()
      .min(0)
      .max(3600)
      .nullable()
      .default(30)
      .describe('Alert after this long of atrial fibrillation'),
    pauseSeconds: z.number().min(1.5).max(20).nullable().default(3).describe('Alert after this long without a beat'),
    stShiftUv: z
      .number()
      .min(30)
      .max(2000)
      .nullable()
      .default(100)
      .describe('Alert at this change in two leads or one input'),
    stSeconds: z.number().min(0).max(600).default(10).describe('How long the ST shift must last'),
    qtcHighMs: z.number().min(350).max(800).nullable().default(500).describe('Alert above this QTc (Fridericia)'),
    qtcRiseMs: z
      .number()
      .min(20)
      .max(300)
      .nullable()
      .default(60)
      .describe("Alert at a QTc this far over the stay's baseline"),
    qtcSeconds: z.number().min(0).max(3600).default(300).describe('How long the QTc must be beyond a limit'),
    batteryPercent: z.number().min(1).max(90).nullable().default(15).describe('Alert at or below this charge'),
    recalibrateSeconds: z
      .number()
      .min(5)
      .max(600)
      .nullable()
      .default(20)
      .describe('Alert when 70 % of this time was untrusted'),
  })
  .superRefine((limits, context) => {
    const disorder = disorderOf(limits);
    if (disorder) context.addIssue({ code: 'custom', path: [disorder.key], message: expectationOf(disorder) });
  })
  .prefault({});

export type AlertLimits = z.infer<typeof alertLimitsSchema>;
