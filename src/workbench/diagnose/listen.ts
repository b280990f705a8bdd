import { ignore, pause, type Waiter } from '../../../drivers/deadline.js';
import { HEADER, PACKET_BYTES } from '../../../drivers/olimex/codec.js';
import { type Line, parseLine } from '../../../drivers/text/line.js';
import { openSerial } from '../../../drivers/transports/serial.js';
import { type Arrival, rateOf } from './examine.js';
import { type Finding, SET_ME } from './finding.js';

const BAUD_RATES = [115_200, 57_600, 9600, 230_400];
/** Opening the port resets many boards, which then take this long to boot. */
const BOOT_MS = 2000;
const FEWEST_SAMPLES = 20;
const MOST_BYTES = 1 << 20;

interface Chunk {
  readonly bytes: Buffer;
  readonly timeMs: number;
}

/** Listens to a port at the usual speeds until it recognises what comes. It never writes. */
export async function listenTo(port: string, seconds: number, waiter: Waiter): Promise<Finding> {
  for (const baudRate of BAUD_RATES) {
    const chunks: Chunk[] = [];
    let heardBytes = 0;
    const link = await openSerial(port, baudRate, { time: waiter.time, fail: ignore });
    try {
      await pause(waiter, BOOT_MS);
      link.listen((bytes) => {
        heardBytes += bytes.length;
        if (heardBytes < MOST_BYTES) chunks.push({ bytes, timeMs: waiter.time.nowMs() });
      });
      await pause(waiter, 1000 * seconds);
    } finally {
      await link.close();
    }
    if (chunks.length === 0) return { note: `${port} is silent. A Cyton or a BITalino is, until its driver starts it` };
    const found = recogniseBytes(chunks, { port, baudRate });
    if (found) return found;
  }
  return { note: `${port} sends something that is not recognised at ${BAUD_RATES.join(', ')} baud` };
}

export function recogniseBytes(
  chunks: readonly Chunk[],
  place: { port: string; baudRate: number },
): Finding | undefined {
  const text = Buffer.concat(chunks.map(({ bytes }) => bytes)).toString('latin1');
  const rateBy = (samplesIn: (bytes: Buffer) => number): number | string => {
    let index = 0;
    const arrivals = chunks.map(({ bytes, timeMs }): Arrival => {
      index += samplesIn(bytes);
      return { index, timeMs };
    });
    return Math.round(rateOf(arrivals) ?? 0) || SET_ME;
  };

  const packets = text.split(String.fromCharCode(...HEADER)).length;
  if (packets > FEWEST_SAMPLES && packets * PACKET_BYTES > 0.8 * text.length) {
    const device = { driver: 'olimex', ...place, rateHz: rateBy((bytes) => bytes.length / PACKET_BYTES) };
    return { note: `${place.port} sends Olimex packets; name one channel for each shield`, device, unnamed: 1 };
  }

  const texts = text.split('\n').slice(1, -1);
  const lines = texts.flatMap((line) => parseLine(line) ?? []).filter(({ values }) => values.some(Number.isFinite));
  const width = lines.map(({ values }) => values.length).sort((a, b) => a - b)[lines.length >> 1];
  const usual = lines.filter(({ values }) => values.length === width);
  if (usual.length < Math.max(FEWEST_SAMPLES, texts.length / 2)) return undefined;
  const counter = width > 1 ? counterOf(usual) : undefined;
  const rateHz = rateBy((bytes) => bytes.filter((byte) => byte === 10).length);
  return {
    note: `${place.port} sends lines like ${JSON.stringify(texts[texts.length - 1].trim().slice(0, 60))}`,
    device: { driver: 'text', ...place, rateHz, uvPerCount: SET_ME, counter },
    unnamed: counter ? width - 1 : width,
  };
}

/** Where the first value wraps, if it counts the lines. Only a wrap that was seen tells where. */
function counterOf(lines: readonly Line[]): number | string | undefined {
  const pairs = lines.slice(1).map(({ values }, before) => [lines[before].values[0], values[0]]);
  if (pairs.filter(([from, to]) => to === from + 1).length < 0.8 * pairs.length) return undefined;
  const wraps = pairs.filter(([, to]) => to === 0).map(([from]) => from + 1);
  return wraps.length > 0 ? Math.max(...wraps) : SET_ME;
}
