import { z } from 'zod';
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
  /** Of a gateway's frame: the Unix time of index 0. It moves when that gateway has paused or restarted. */
  readonly originMs?: number;
}

/** Returns the samples of a message, or what is wrong with it. */
export function decodeMessage(bytes: Buffer, options: MqttOptions): Message | string {
  if (bytes.length > LARGEST_MESSAGE_BYTES) return `is larger than ${LARGEST_MESSAGE_BYTES / 1024} kB`;
  const payload = payloadSchema.safeParse(parseJson(bytes)).data;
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
      data[row * columns.length + channel] = ((column[row] ?? Number.NaN) - options.zeroCount) * options.uvPerCount;
    }
  }
  if ('index' in payload) return { firstIndex: payload.index, data };
  const firstIndex = payload.seq * rows;
  return { firstIndex, data, originMs: payload.t - (1000 * firstIndex) / rateHz };
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
