import { draw } from '../../drivers/simulated/random.js';

/** Bells, each as its time from the middle of the QRS complex in s, its standard deviation in s and its height in µV. */
type Shape = [number, number, number][];

const P_WAVE: Shape = [[-0.16, 0.02, 150]];
const QRS: Shape = [
  [-0.02, 0.007, -100],
  [0, 0.009, 1000],
  [0.024, 0.009, -250],
];
const SINUS: Shape = [...P_WAVE, ...QRS, [0.25, 0.045, 300]];
const VENTRICULAR: Shape = [
  [0, 0.028, -1300],
  [0.25, 0.06, 550],
];
const scaled = (shape: Shape, gain: number): Shape => shape.map(([atS, widthS, uv]) => [atS, widthS, gain * uv]);

/** Gives the beat at a time: its shape, the time to the next, and whether it has a QRS complex. */
type Rhythm = (beat: number, timeS: number) => { shape: Shape; nextS: number; blocked?: boolean };

const steady =
  (shape: Shape, nextS = 0.85): Rhythm =>
  () => ({ shape, nextS });

/** What the simulated patient cannot do, and beat detectors are known to fail at. */
export const RHYTHMS = {
  sinus: steady(SINUS),
  inverted: steady(scaled(SINUS, -1)),
  'a QRS of 0.12 mV': steady(scaled(SINUS, 0.1)),
  '28 beats a minute': steady(SINUS, 2.14),
  '220 beats a minute': steady([...QRS, [0.14, 0.03, 250]], 0.273),
  'T waves as tall as the R wave': steady([...P_WAVE, ...QRS, [0.27, 0.035, 1200]]),
  'tall, late T waves': steady([...P_WAVE, ...QRS, [0.38, 0.04, 1000]], 1.2),
  'tall P waves': steady([[-0.2, 0.018, 350], ...scaled(QRS, 0.6), [0.25, 0.045, 150]]),
  'a notched bundle branch block': steady([...P_WAVE, [-0.04, 0.014, 700], [0.04, 0.016, 900], [0.29, 0.05, -400]]),
  'paced beats': steady([
    [-0.08, 0.002, 2500],
    [0, 0.03, -1400],
    [0.28, 0.06, 700],
  ]),
  'bigeminy with wide, blunt beats': (beat) =>
    beat % 2 ? { shape: VENTRICULAR, nextS: 1.15 } : { shape: SINUS, nextS: 0.5 },
  'bigeminy with beats five times the size': (beat) =>
    beat % 2 ? { shape: scaled(VENTRICULAR, 2), nextS: 1.15 } : { shape: scaled(SINUS, 0.4), nextS: 0.5 },
  'interpolated ventricular beats': (beat) =>
    beat % 8 === 7 ? { shape: VENTRICULAR, nextS: 0.6 } : { shape: SINUS, nextS: beat % 8 === 6 ? 0.45 : 1 },
  'ventricular tachycardia': (_, timeS) =>
    timeS < 20 ? { shape: SINUS, nextS: 0.8 } : { shape: [VENTRICULAR[0], [0.16, 0.04, 600]], nextS: 0.32 },
  'a sudden narrow tachycardia': (_, timeS) => ({ shape: [...QRS, [0.17, 0.035, 250]], nextS: timeS < 20 ? 1 : 0.32 }),
  'atrial fibrillation': (beat) => ({ shape: SINUS.slice(1), nextS: 0.35 + 0.9 * draw(1, beat) }),
  'blocked P waves': (beat) =>
    beat % 3 === 2 ? { shape: P_WAVE, nextS: 0.8, blocked: true } : { shape: SINUS, nextS: 0.8 },
  'P waves alone': (_, timeS) =>
    timeS < 20 ? { shape: SINUS, nextS: 0.8 } : { shape: P_WAVE, nextS: 0.8, blocked: true },
  asystole: (_, timeS) => ({ shape: timeS < 20 ? SINUS : [], nextS: 0.8, blocked: timeS >= 20 }),
  'a fall to a tenth of the size': (_, timeS) => ({ shape: scaled(SINUS, timeS < 20 ? 2 : 0.2), nextS: 0.8 }),
  'a rise to ten times the size': (_, timeS) => ({ shape: scaled(SINUS, timeS < 20 ? 0.3 : 3), nextS: 0.8 }),
} satisfies Record<string, Rhythm>;

/** One channel at 500 Hz, with the times of its QRS complexes. */
export function drawnEcg(rhythm: Rhythm, { seconds = 60, noiseUv = 8 } = {}) {
  const noise = (row: number) => noiseUv * 2 * (draw(2, row) + draw(3, row) + draw(4, row) - 1.5);
  const data = Float32Array.from({ length: seconds * 500 }, (_, row) => noise(row));
  const trueS: number[] = [];
  for (let beat = 0, timeS = 0.5; timeS < seconds - 0.2; beat++) {
    const { shape, nextS, blocked } = rhythm(beat, timeS);
    for (const [atS, widthS, uv] of shape) {
      for (let row = Math.ceil(500 * (timeS + atS - 5 * widthS)); row < 500 * (timeS + atS + 5 * widthS); row++) {
        data[row] += uv * Math.exp(-(((row / 500 - timeS - atS) / widthS) ** 2) / 2);
      }
    }
    if (!blocked) trueS.push(timeS);
    timeS += nextS;
  }
  return { block: { width: 1, data }, trueS };
}
