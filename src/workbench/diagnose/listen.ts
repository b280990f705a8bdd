import { ignore, pause, type Waiter } from '../../../drivers/deadline.js';
import { HEADER, PACKET_BYTES } from '../../../drivers/olimex/codec.js';
import { quote } from '../../../drivers/text/line.js';
import { openSerial } from '../../../drivers/transports/serial.js';
import { type Chunk, rateOf } from './arrivals.js';
import { type Finding, SET_ME } from './finding.js';
import { recogniseOpenView } from './recognise-openview.js';
import { type Heard, recogniseText } from './recognise-text.js';

const BAUD_RATES = [115_200, 57_600, 9600, 230_400];
/** Opening the port resets many boards, which then take this long to boot. */
const BOOT_MS = 2000;
const FEWEST_SAMPLES = 20;
const MOST_BYTES = 1 << 20;

/** Listens to a port at the usual speeds until it recognises what comes. It never writes. */
export async function listenTo(port: string, seconds: number, waiter: Waiter): Promise<Finding> {
  let first: string | undefined;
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
    first ??= Buffer.concat(chunks.map(({ bytes }) => bytes)).toString('latin1');
  }
  return { note: `${port} sends ${quote(first ?? '')}, and nothing known at ${BAUD_RATES.join(', ')} baud` };
}

export function recogniseBytes(
  chunks: readonly Chunk[],
  place: { port: string; baudRate: number },
): Finding | undefined {
  const text = Buffer.concat(chunks.map(({ bytes }) => bytes)).toString('latin1');
  const packets = text.split(String.fromCharCode(...HEADER)).length;
  if (packets > FEWEST_SAMPLES && packets * PACKET_BYTES > 0.8 * text.length) {
    let index = 0;
    const arrivals = chunks.map(({ bytes, timeMs }) => {
      index += bytes.length / PACKET_BYTES;
      return { index, timeMs };
    });
    const device = { driver: 'olimex', ...place, rateHz: Math.round(rateOf(arrivals) ?? 0) || SET_ME };
    return { note: `${place.port} sends Olimex packets; name one channel for each shield`, device, unnamed: 1 };
  }

  return recogniseOpenView(chunks, place) ?? recogniseText(linesOf(chunks), place.port, { driver: 'text', ...place });
}

/** The lines in the chunks, without the first, which is usually cut. */
function linesOf(chunks: readonly Chunk[]): Heard[] {
  let rest = '';
  const lines = chunks.flatMap(({ bytes, timeMs }) => {
    const texts = (rest + bytes.toString('latin1')).split('\n');
    rest = texts.pop() ?? '';
    return texts.map((text) => ({ text, timeMs }));
  });
  return lines.slice(1).filter(({ text }) => text.trim() !== '');
}
