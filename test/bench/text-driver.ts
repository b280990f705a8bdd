import { ReadlineParser } from '@serialport/parser-readline';
import { z } from 'zod';
import type { Session } from '../../drivers/driver.js';
import { decodeCounted } from '../../drivers/sequence/counted.js';
import { superviseDevice } from '../../drivers/supervisor.js';
import { createTextCodec } from '../../drivers/text/codec.js';
import { textDriver } from '../../drivers/text/index.js';
import { systemTime } from '../../drivers/time.js';

// The CPU time from a bed's bytes to its supervised blocks: three patches, 20 lines each, for one 40 ms frame.
const LINES = 20;
const CHUNKS = 1000;
const FRAMES = 20_000;

const sampleAt = (row: number) => Math.round(900 * Math.sin(row / 9));

function chunksOf(lineAt: (row: number) => string, cutBytes = 0) {
  const whole = Array.from({ length: CHUNKS }, (_, chunk) =>
    Array.from({ length: LINES }, (_, line) => `${lineAt(chunk * LINES + line)}\r\n`).join(''),
  );
  return whole.map((text, chunk) => Buffer.from(text.slice(cutBytes) + whole[(chunk + 1) % CHUNKS].slice(0, cutBytes)));
}

function patch(counter?: number) {
  const options = textDriver.options.parse({ port: 'x', rateHz: 500, uvPerCount: 1, channels: ['P1'], counter });
  const counting = { width: 1, rateHz: 500, modulus: counter ?? Infinity, jitterMs: Infinity };
  const patch = { rows: 0, take: (_: Buffer) => {} };
  const connect = async (_: unknown, session: Session) => {
    patch.take = decodeCounted(session, counting, (sink) => createTextCodec(options, sink));
    return { close: async () => {} };
  };
  const time = { ...systemTime, every: () => () => {} };
  const device = superviseDevice({ ...textDriver, options: z.any(), connect }, options, time);
  device.blocks$.subscribe(({ data }) => (patch.rows += data.length));
  device.start();
  return patch;
}

/** The usual way: a stream event, a string and `Number` for each line, with no checks and no blocks. */
function eventALine() {
  const parser = new ReadlineParser();
  const patch = { rows: 0, take: (chunk: Buffer) => void parser.write(chunk) };
  parser.on('data', (line) => (patch.rows += Number.isNaN(Number(line)) ? 0 : 1));
  return patch;
}

async function microsecondsAFrame(create: () => ReturnType<typeof patch>, chunks: Buffer[]) {
  const bed = [create(), create(), create()];
  let best = Infinity;
  for (let round = 0; round < 4; round++) {
    const before = process.cpuUsage();
    for (let frame = 0; frame < FRAMES; frame++) {
      if (frame % 50 === 0) await new Promise(setImmediate);
      for (const { take } of bed) take(chunks[frame % CHUNKS]);
    }
    const { user, system } = process.cpuUsage(before);
    best = Math.min(best, (user + system) / FRAMES);
  }
  if (bed[0].rows < 4 * FRAMES * LINES - 2) throw new Error(`Only ${bed[0].rows} rows were decoded.`);
  return best;
}

const plain = (row: number) => `${sampleAt(row)}`;
const baseline = await microsecondsAFrame(eventALine, chunksOf(plain));
const results = {
  'an event a line (baseline)': baseline,
  'plain lines': await microsecondsAFrame(patch, chunksOf(plain)),
  'with a counter': await microsecondsAFrame(
    () => patch(CHUNKS * LINES),
    chunksOf((row) => `${row},${sampleAt(row)}`),
  ),
  'chunks that end inside a line': await microsecondsAFrame(patch, chunksOf(plain, 1)),
  'label:value': await microsecondsAFrame(
    patch,
    chunksOf((row) => `ECG:${sampleAt(row)}`),
  ),
};
for (const [name, microseconds] of Object.entries(results)) {
  console.log(
    `${name.padEnd(32)}${microseconds.toFixed(1).padStart(6)} µs a frame  ${(microseconds / baseline).toFixed(2)} of the baseline`,
  );
}
