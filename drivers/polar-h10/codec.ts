/** Polar's measurement data (PMD) service. */
export const PMD = {
  service: 'fb005c80-02e7-f387-1cad-8acd2d8df0c8',
  control: 'fb005c81-02e7-f387-1cad-8acd2d8df0c8',
  data: 'fb005c82-02e7-f387-1cad-8acd2d8df0c8',
};

export const RATE_HZ = 130;
export const RANGE_UV = 20_000;
/** What fits the MTU of 232 that the strap asks for. */
export const FRAME_ROWS = 73;
export const HEADER_BYTES = 10;
export const ECG = 0;
export const REPLY = 0xf0;

/** Start ECG at 130 Hz and 14 bits, the only settings there are. */
export const START = Buffer.from('02000001820001010e00', 'hex');
export const STOP = Buffer.of(3, ECG);

interface PolarFrame {
  /** When the last sample was taken, by the strap's clock. It exceeds 2^53. */
  readonly timestampNs: bigint;
  readonly uv: Float32Array;
}

/** A frame is its measurement type, a timestamp, its frame type, and signed 24-bit little-endian µV. */
export function decodeFrame(bytes: Buffer): PolarFrame | 'other' | 'damaged' {
  // The accelerometer shares the characteristic.
  if (bytes.length > 0 && (bytes[0] & 0x3f) !== ECG) return 'other';
  const rows = (bytes.length - HEADER_BYTES) / 3;
  // Frame types other than 0 are compressed or have other layouts.
  if (rows < 1 || !Number.isInteger(rows) || bytes[9] !== 0) return 'damaged';
  const uv = new Float32Array(rows);
  for (let row = 0; row < rows; row++) uv[row] = bytes.readIntLE(HEADER_BYTES + 3 * row, 3);
  return { timestampNs: bytes.readBigUInt64LE(1), uv };
}

/** The control point answers a command, or says that the strap has ended the ECG stream itself. */
export function decodeControl(bytes: Buffer): { opcode: number; status: number } | 'stopped' | undefined {
  if (bytes[0] === REPLY && bytes.length >= 4 && bytes[2] === ECG) return { opcode: bytes[1], status: bytes[3] };
  return bytes[0] === 1 && bytes.includes(ECG, 1) ? 'stopped' : undefined;
}
