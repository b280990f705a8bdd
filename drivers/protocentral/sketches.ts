import type { DeviceInfo } from '../driver.js';
import { toCount } from '../emulator.js';

export const BOARDS = ['ads1292r', 'ads1293', 'max30003'] as const;
export type Board = (typeof BOARDS)[number];

/** The OpenView example of one version of a board's Arduino library. The bytes are the sketch's, not the chip's. */
export interface Sketch {
  readonly baudRate: number;
  readonly rateHz: number;
  readonly payloadBytes: readonly number[];
  readonly channels: number;
  readonly delayMs?: number;
  highPass(rateHz: number): Pick<DeviceInfo, 'highPassHz' | 'highPassOrder'>;
  uvPerCount(rateHz: number): number;
  /** Counts reach this far either side of 0. */
  fullScale(rateHz: number): number;
  /** A channel's count, which is NaN where it is missing, or the state of a chip that had no sample to give. */
  read(payload: Buffer, channel: number): number | 'empty' | 'overflow';
  write(payload: Buffer, channel: number, count: number): void;
  /** Whether a payload of the right length looks like that of another sketch. */
  isForeign?(payload: Buffer): boolean;
  /** For a chip whose count at 0 V depends on its scale: which scale a count points to. Undefined at a rail. */
  scaleOf?(count: number): 'own' | 'other' | undefined;
}

/** The chip has 24 bits over ±2.42 V at a gain of 12, and the sketch drops some of them. */
function ads1292r(droppedBits: number, payloadBytes: number[], isRewritten: boolean): Sketch {
  return {
    baudRate: 57_600,
    rateHz: 125,
    payloadBytes,
    channels: 1,
    // The sketch's filter has one pole, and so a corner of 0.16 Hz at 125 Hz. The older library rounds that filter's state
    // to whole counts, which pulls a small signal to 0 far faster, in a way that no linear filter undoes.
    highPass: (rateHz) => ({ highPassHz: (0.16 * rateHz) / 125, highPassOrder: isRewritten ? 1 : undefined }),
    // Half of the sketch's 40 Hz filter of 161 taps.
    delayMs: 640,
    uvPerCount: () => (2.42e6 / 12) * 2 ** (droppedBits - 23),
    fullScale: () => 2 ** Math.min(15, 23 - droppedBits),
    read: (payload) => (isRewritten && payload.every((byte) => byte === 0) ? Number.NaN : payload.readInt16LE(0)),
    write(payload, _, count) {
      if (Number.isNaN(count)) return;
      payload.writeInt16LE(toCount(count, -32_768, 32_767), 0);
      // The bytes after the ECG hold breathing and the heart rate.
      payload.fill(1, 2, 8);
    },
  };
}

/** The ADS1293's highest code, which depends on the decimation that gives each of its rates. */
const ADC_MAX: [adcMax: number, ratesHz: number[]][] = [
  [0x80_00_00, [50, 100, 200, 400, 800, 1600]],
  [0xc3_50_00, [80, 160, 320, 640, 1280]],
  [0xb9_64_f0, [2560 / 3]],
  [0xf3_00_00, [3200 / 3]],
];

export function nearestAds1293Rate(toHz: number): { rateHz: number; adcMax: number } {
  const rates = ADC_MAX.flatMap(([adcMax, ratesHz]) => ratesHz.map((rateHz) => ({ rateHz, adcMax })));
  return rates.sort((a, b) => Math.abs(a.rateHz - toHz) - Math.abs(b.rateHz - toHz))[0];
}

/** The codes span ±2.4 V at a gain of 3.5. */
const ADS1293_SPAN_UV = 4.8e6 / 3.5;
const MID_SCALE = 0x40_00_00;

const ads1293: Sketch = {
  baudRate: 115_200,
  rateHz: 200,
  payloadBytes: [12],
  channels: 3,
  highPass: () => ({ highPassHz: 0 }),
  uvPerCount: (rateHz) => ADS1293_SPAN_UV / nearestAds1293Rate(rateHz).adcMax,
  fullScale: (rateHz) => nearestAds1293Rate(rateHz).adcMax / 2,
  read: (payload, channel) => payload.readInt32LE(4 * channel),
  write: (payload, channel, count) => payload.writeInt32LE(toCount(count, -MID_SCALE, MID_SCALE), 4 * channel),
};

/**
 * The last library of version 1 sets a decimation whose highest code is C35000, not 800000, so that 1 mV would read 1.53.
 * 0 V is half the highest code. Halfway between the two is an offset of 180 mV, far more than electrodes in contact have.
 */
const OTHER_SCALE_FROM = (0xc3_50_00 / 2 - MID_SCALE) / 2;

/** It sends the chip's unsigned code, with the top bit wrongly extended as a sign. */
const ads1293Unsigned: Sketch = {
  ...ads1293,
  baudRate: 57_600,
  rateHz: 100,
  uvPerCount: () => ADS1293_SPAN_UV / (2 * MID_SCALE),
  fullScale: () => MID_SCALE,
  read: (payload, channel) => payload.readUIntLE(4 * channel, 3) - MID_SCALE,
  scaleOf(count) {
    if (Math.abs(count) < OTHER_SCALE_FROM) return 'own';
    return count > 0 && count < 0.99 * MID_SCALE ? 'other' : undefined;
  },
  write(payload, channel, count) {
    payload.writeInt32LE(((toCount(count, -MID_SCALE, MID_SCALE) + MID_SCALE) << 8) >> 8, 4 * channel);
  },
};

const MAX30003_FULL_SCALE = 2 ** 17;
const toMax30003Count = (count: number): number => toCount(count, -MAX30003_FULL_SCALE, MAX30003_FULL_SCALE - 1);
/** What the tag in a word of the chip's queue says. 0 and 2 are samples, and 1 and 3 were taken in fast recovery. */
const TAGS = { recovering: 1, empty: 6, overflow: 7 };
/** The bits that the older library leaves empty. */
const BETWEEN_PARTS = 0xff_fc;

/** It sends the queue's word: 18 bits over ±1 V at a gain of 20, then a tag of 3 bits and 3 more. */
const max30003: Sketch = {
  baudRate: 57_600,
  rateHz: 128,
  payloadBytes: [12],
  channels: 1,
  // This is the chip's digital filter. A capacitor on the board adds an analogue one, so the order of both is not known.
  highPass: () => ({ highPassHz: 0.5 }),
  uvPerCount: () => 1e6 / 20 / MAX30003_FULL_SCALE,
  fullScale: () => MAX30003_FULL_SCALE,
  read(payload) {
    const word = payload.readInt32LE(0);
    const tag = (word >> 3) & 7;
    if (tag >= TAGS.empty) return tag === TAGS.empty ? 'empty' : 'overflow';
    return tag & TAGS.recovering ? Number.NaN : word >> 6;
  },
  write: (payload, _, count) => payload.writeInt32LE((toMax30003Count(count) << 6) | (2 << 3), 0),
  isForeign: (payload) => (payload.readInt32LE(0) & BETWEEN_PARTS) === 0 && payload.readInt16LE(2) !== 0,
};

/** It sends the sample's upper 16 bits in the upper half of the word, and its last 2 at the bottom. */
const max30003Split: Sketch = {
  ...max30003,
  read: (payload) => 4 * payload.readInt16LE(2) + (payload[0] & 3),
  write(payload, _, count) {
    payload.writeInt32LE(((toMax30003Count(count) >> 2) << 16) | (toMax30003Count(count) & 3), 0);
  },
  isForeign: (payload) => (payload.readInt32LE(0) & BETWEEN_PARTS) !== 0,
};

/** By board and by the library's major version. */
export const SKETCHES: Record<Board, Record<1 | 2, Sketch>> = {
  ads1292r: { 1: ads1292r(10, [9, 20], false), 2: ads1292r(4, [8], true) },
  ads1293: { 1: ads1293Unsigned, 2: ads1293 },
  max30003: { 1: max30003Split, 2: max30003 },
};

export const OTHER_SCALE =
  'is from the last library of version 1, which has another scale and drops samples. Update it to version 2';

/** The packet's channels that lie near another scale's 0 V, less those that lie near the 0 V of the sketch's own. */
export function votesForOtherScale(sketch: Sketch, payload: Buffer, channels: number): number {
  let votes = 0;
  for (let channel = 0; channel < channels; channel++) {
    const scale = sketch.scaleOf?.(Number(sketch.read(payload, channel)));
    if (scale) votes += scale === 'other' ? 1 : -1;
  }
  return votes;
}
