import { z } from 'zod';
import { signedTurnOf, toSigned } from '../text/format.js';
import type { MqttOptions } from './options.js';

const LARGEST_MESSAGE_BYTES = 256 * 1024;

const channels = z.record(z.string(), z.array(z.number().min(-1e12).max(1e12).nullable()));
const count = z.int().nonnegative();

const payloadSchema = z.union([
  z.object({ index: count, rateHz: z.number().optional(), channels }),
  // Another gateway's `inputs` frame.
  z.object({ v: z.literal(1), seq: count, t: z.number(), rateHz: z.number(), channels }),
]);

interface Message {
  readonly firstIndex: number;
  readonly data: Float32Array;
  /** For another gateway's frame, the Unix time of index 0. It moves when that gateway has paused or restarted. */
  readonly originMs?: number;
}

/** Returns the samples of an indexed message, or what is wrong with it, or undefined for a message of another kind. */
export function decodeMessage(bytes: Buffer, options: MqttOptions): Message | string | undefined {
  if (bytes.length > LARGEST_MESSAGE_BYTES) return `is larger than ${LARGEST_MESSAGE_BYTES / 1024} kB`;
  const json = bytes.includes('"channels"') && !options.fields ? Object(parseJson(bytes)) : {};
  if (!('channels' in json && ('index' in json || 'v' in json))) return undefined;
  const payload = payloadSchema.safeParse(json).data;
  if (!payload) return 'is not JSON like {"index": 0, "channels": {"P1": [12, 15]}}';
  const { rateHz = options.rateHz } = payload;
  if (rateHz !== options.rateHz) return `is sampled at ${rateHz} Hz, and \`rateHz\` is ${options.rateHz}`;
  const absent = options.channels.find((name) => !Object.hasOwn(payload.channels, name));
  if (absent !== undefined) return `has no channel ${absent}`;
  const columns = options.channels.map((name) => payload.channels[name]);
  const rows = columns[0].length;
  if (rows === 0 || columns.some((column) => column.length !== rows)) return 'has empty or unequal channels';

  const data = new Float32Array(rows * columns.length);
  for (const [channel, column] of columns.entries()) {
    for (let row = 0; row < rows; row++) {
      const value = toSigned(column[row] ?? Number.NaN, signedTurnOf(options));
      data[row * columns.length + channel] = (value - options.zeroCount) * options.uvPerCount;
    }
  }
  if ('index' in payload) return { firstIndex: payload.index, data };
  const firstIndex = payload.seq * rows;
  return { firstIndex, data, originMs: payload.t - (1000 * firstIndex) / rateHz };
}

/** A message is one JSON value, which may be spread over lines, or lines of its own. Some clients end it with NUL. */
export function linesOfMessage(bytes: Buffer): string[] {
  const text = bytes.toString('latin1').replace(/\0$/, '').trim();
  return text.includes('\n') && parseJson(bytes) === undefined ? text.split('\n') : [text];
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
