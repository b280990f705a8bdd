/** How one of WFDB's uncompressed formats packs its samples. See the manual page signal(5). */
export interface SampleFormat {
  /** Samples are packed in groups of this many, in `groupBytes` bytes. */
  readonly groupSamples: number;
  readonly groupBytes: number;
  /** The value that marks a missing sample. */
  readonly invalid: number;
  /** Fills `samples`, a whole number of groups. */
  unpack(bytes: DataView, samples: Int32Array): void;
}

const signed = (value: number, bits: number): number => (value << (32 - bits)) >> (32 - bits);

function whole(groupBytes: number, sampleAt: (bytes: DataView, at: number) => number): SampleFormat {
  return {
    groupSamples: 1,
    groupBytes,
    invalid: -(2 ** (8 * groupBytes - 1)),
    unpack(bytes, samples) {
      for (let i = 0, at = 0; i < samples.length; i++, at += groupBytes) samples[i] = sampleAt(bytes, at);
    },
  };
}

function unpack212(bytes: DataView, samples: Int32Array): void {
  for (let i = 0, at = 0; i < samples.length; i += 2, at += 3) {
    const word = bytes.getUint16(at, true);
    samples[i] = signed(word, 12);
    samples[i + 1] = signed(((word >> 12) << 8) | bytes.getUint8(at + 2), 12);
  }
}

function unpack310(bytes: DataView, samples: Int32Array): void {
  for (let i = 0, at = 0; i < samples.length; i += 3, at += 4) {
    const [first, second] = [bytes.getUint16(at, true), bytes.getUint16(at + 2, true)];
    samples[i] = signed(first >> 1, 10);
    samples[i + 1] = signed(second >> 1, 10);
    samples[i + 2] = signed((first >> 11) | ((second >> 11) << 5), 10);
  }
}

function unpack311(bytes: DataView, samples: Int32Array): void {
  for (let i = 0, at = 0; i < samples.length; i += 3, at += 4) {
    for (let place = 0; place < 3; place++) samples[i + place] = signed(bytes.getInt32(at, true) >> (10 * place), 10);
  }
}

/** The format that stores each sample as its difference from the one before. */
export const DIFFERENCES = 8;

export const SAMPLE_FORMATS: Readonly<Record<number, SampleFormat | undefined>> = {
  [DIFFERENCES]: { ...whole(1, (bytes, at) => bytes.getInt8(at)), invalid: Number.NaN },
  16: whole(2, (bytes, at) => bytes.getInt16(at, true)),
  24: whole(3, (bytes, at) => bytes.getUint16(at, true) | (bytes.getInt8(at + 2) << 16)),
  32: whole(4, (bytes, at) => bytes.getInt32(at, true)),
  61: whole(2, (bytes, at) => bytes.getInt16(at, false)),
  80: whole(1, (bytes, at) => bytes.getUint8(at) - 128),
  160: whole(2, (bytes, at) => bytes.getUint16(at, true) - 32_768),
  212: { groupSamples: 2, groupBytes: 3, invalid: -2048, unpack: unpack212 },
  310: { groupSamples: 3, groupBytes: 4, invalid: -512, unpack: unpack310 },
  311: { groupSamples: 3, groupBytes: 4, invalid: -512, unpack: unpack311 },
};

/** How many whole samples some bytes hold. The last group may be cut short. */
export function samplesIn({ groupSamples, groupBytes }: SampleFormat, bytes: number): number {
  return Math.max(0, Math.floor((bytes * groupSamples) / groupBytes));
}
