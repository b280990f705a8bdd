import type { MovesenseOptions } from './options.js';

/** The GATT SensorData Protocol. */
export const GSP = {
  service: '34802252-7185-4d5d-b431-630e7050e8f0',
  write: '34800001-7185-4d5d-b431-630e7050e8f0',
  notify: '34800002-7185-4d5d-b431-630e7050e8f0',
};

// Custom firmware gives other command codes other meanings, such as power off, so only these two are ever sent.
export const SUBSCRIBE = 1;
export const UNSUBSCRIBE = 2;
export const REPLY = 1;
export const DATA = 2;
/** Chosen by the host; the sensor repeats it in what it sends. */
export const REFERENCE = 0x63;
export const HEADER_BYTES = 6;
export const PACKET_ROWS = 16;

export type Notification =
  | {
      readonly kind: 'data' /** Of the first sample, since boot. */;
      readonly timestampMs: number;
      readonly uv: Float32Array;
    }
  | { readonly kind: 'reply' /** As in HTTP. */; readonly status: number }
  | { readonly kind: 'damaged' | 'other' };

export function formatOf({ compact, invert, rateHz }: MovesenseOptions): {
  path: string;
  sampleBytes: number;
  uvPerCount: number;
} {
  return {
    // In spite of its name, the mV path sends µV.
    path: `/Meas/ECG/${rateHz}${compact ? '/mV' : ''}`,
    sampleBytes: compact ? 2 : 4,
    uvPerCount: (invert ? -1 : 1) * (compact ? 1 : 1e6 / (20 * 2 ** 17)),
  };
}

export function decodeNotification(bytes: Buffer, options: MovesenseOptions): Notification {
  if (bytes[1] !== REFERENCE) return { kind: 'other' };
  if (bytes[0] === REPLY && bytes.length >= 4) {
    // Firmware built on the older sample application sends its one error, 507, big-endian.
    const status = bytes.readUInt16LE(2);
    return { kind: 'reply', status: status < 600 ? status : bytes.readUInt16BE(2) };
  }
  const { sampleBytes, uvPerCount } = formatOf(options);
  if (bytes[0] !== DATA || bytes.length !== HEADER_BYTES + PACKET_ROWS * sampleBytes) return { kind: 'damaged' };
  const uv = new Float32Array(PACKET_ROWS);
  for (let row = 0; row < PACKET_ROWS; row++) {
    uv[row] = bytes.readIntLE(HEADER_BYTES + row * sampleBytes, sampleBytes) * uvPerCount;
  }
  return { kind: 'data', timestampMs: bytes.readUInt32LE(2), uv };
}
