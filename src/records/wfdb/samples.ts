/** How one of WFDB's uncompressed formats packs its samples. See the manual page signal(5). */
export interface SampleFormat {
  /** Samples are packed in groups of this many, in `groupBytes` bytes. */
  readonly groupSamples: number;
  readonly groupBytes: number;
  /** The value that marks a missing sample. */
  readonly invalid: number;
  /** The sample at `index`, in bytes that begin with a group. */
  at(bytes: Uint8Array, index: number): number;
}

const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);
const word = (bytes: Uint8Array, at: number): number => bytes[at] | (bytes[at + 1] << 8);

function whole(groupBytes: number, at: SampleFormat['at']): SampleFormat {
  return { groupSamples: 1, groupBytes, invalid: -(2 ** (8 * groupBytes - 1)), at };
}

function at212(bytes: Uint8Array, index: number): number {
  const at = 3 * (index >> 1);
  return signed(index & 1 ? bytes[at + 2] | ((bytes[at + 1] & 0xf0) << 4) : word(bytes, at), 12);
}

function at310(bytes: Uint8Array, index: number): number {
  const place = index % 3;
  const at = ((index - place) / 3) * 4;
  if (place < 2) return signed(word(bytes, at + 2 * place) >> 1, 10);
  return signed((bytes[at + 1] >> 3) | ((bytes[at + 3] >> 3) << 5), 10);
}

function at311(bytes: Uint8Array, index: number): number {
  const place = index % 3;
  const at = ((index - place) / 3) * 4;
  return signed((word(bytes, at) | (word(bytes, at + 2) << 16)) >> (10 * place), 10);
}

/** The format that stores each sample as its difference from the one before. */
export const DIFFERENCES = 8;

export const SAMPLE_FORMATS: Readonly<Record<number, SampleFormat | undefined>> = {
  [DIFFERENCES]: { ...whole(1, (bytes, i) => signed(bytes[i], 8)), invalid: Number.NaN },
  16: whole(2, (bytes, i) => signed(word(bytes, 2 * i), 16)),
  24: whole(3, (bytes, i) => signed(word(bytes, 3 * i) | (bytes[3 * i + 2] << 16), 24)),
  32: whole(4, (bytes, i) => word(bytes, 4 * i) | (word(bytes, 4 * i + 2) << 16)),
  61: whole(2, (bytes, i) => signed((bytes[2 * i] << 8) | bytes[2 * i + 1], 16)),
  80: whole(1, (bytes, i) => bytes[i] - 128),
  160: whole(2, (bytes, i) => word(bytes, 2 * i) - 32_768),
  212: { groupSamples: 2, groupBytes: 3, invalid: -2048, at: at212 },
  310: { groupSamples: 3, groupBytes: 4, invalid: -512, at: at310 },
  311: { groupSamples: 3, groupBytes: 4, invalid: -512, at: at311 },
};

/** How many whole samples some bytes hold. The last group may be cut short. */
export function samplesIn({ groupSamples, groupBytes }: SampleFormat, bytes: number): number {
  return Math.max(0, Math.floor((bytes * groupSamples) / groupBytes));
}
