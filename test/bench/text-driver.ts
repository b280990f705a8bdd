import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ReadlineParser } from '@serialport/parser-readline';

// The CPU time from a bed's bytes to its supervised blocks: three patches, 20 lines each, for one 40 ms frame.
// 500 beds take turns, so that their state is as far from the cache as in a ward.
// Usage: npx tsx test/bench/text-driver.ts [PACKAGE...]   Each is a built copy of leadgate; by default this one.
const LINES = 20;
const CHUNKS = 40;
const DEVICES = 1500;
const ROUNDS = 8;

const sampleAt = (row: number) => Math.round(900 * Math.sin(row / 9));
const plain = (row: number) => `${sampleAt(row)}`;
const CASES = {
  'plain lines': { lineAt: plain },
  'with a counter': { lineAt: (row) => `${row},${sampleAt(row)}`, keys: { counter: CHUNKS * LINES } },
  'chunks that end inside a line': { lineAt: plain, cutBytes: 1 },
  'label:value': { lineAt: (row) => `ECG:${sampleAt(row)}` },
  JSON: { lineAt: (row) => `{"ecg": ${sampleAt(row)}}` },
  'with millis()': { lineAt: (row) => `${2 * row},${sampleAt(row)}`, keys: { timestamp: 'ms' } },
};

function chunksOf({ lineAt, cutBytes = 0 }) {
  const whole = Array.from({ length: CHUNKS }, (_, chunk) =>
    Array.from({ length: LINES }, (_, line) => `${lineAt(chunk * LINES + line)}\r\n`).join(''),
  );
  return whole.map((text, chunk) => Buffer.from(text.slice(cutBytes) + whole[(chunk + 1) % CHUNKS].slice(0, cutBytes)));
}

async function driverOf(folder: string) {
  const files = ['sequence/counted', 'supervisor', 'text/codec', 'text/index', 'time'];
  const load = (file: string) => import(pathToFileURL(resolve(join(folder, 'dist/drivers', `${file}.js`))).href);
  const parts = Object.assign({}, ...(await Promise.all(files.map(load))));
  return (keys = {}) => {
    const written = { port: 'x', rateHz: 500, uvPerCount: 1, channels: ['P1'], ...keys };
    const options = parts.textDriver.options.safeParse(written).data;
    const patch = { rows: 0, take: (_: Buffer) => {} };
    if (!options) return patch;
    const counting = { width: 1, rateHz: 500, modulus: options.counter ?? Infinity, jitterMs: 3000 };
    const connect = async (_, session) => {
      patch.take = parts.decodeCounted(session, counting, (sink) => parts.createTextCodec(options, sink));
      return { close: async () => {} };
    };
    const time = { ...parts.systemTime, every: () => () => {} };
    const device = parts.superviseDevice({ ...parts.textDriver, connect }, options, time);
    device.blocks$.subscribe(({ data }) => (patch.rows += data.length));
    device.start();
    return patch;
  };
}

/** The usual way: a stream event, a string and `Number` for each line, with no checks and no blocks. */
function eventALine() {
  const parser = new ReadlineParser();
  const patch = { rows: 0, take: (chunk: Buffer) => void parser.write(chunk) };
  parser.on('data', (line) => (patch.rows += Number.isNaN(Number(line)) ? 0 : 1));
  return patch;
}

/** Undefined where the lines are not read. */
async function microsecondsAFrame(create: () => ReturnType<typeof eventALine>, chunks: Buffer[]) {
  const patches = Array.from({ length: DEVICES }, create);
  await new Promise(setImmediate);
  for (const { take } of patches) take(chunks[0]);
  if (patches[0].rows === 0) return undefined;
  const before = process.cpuUsage();
  for (const chunk of chunks.slice(1)) for (const { take } of patches) take(chunk);
  const { user, system } = process.cpuUsage(before);
  if (patches[0].rows < CHUNKS * LINES - 3) throw new Error(`Only ${patches[0].rows} rows were decoded.`);
  return (user + system) / (CHUNKS - 1) / (DEVICES / 3);
}

const folders = process.argv.length > 2 ? process.argv.slice(2) : ['.'];
const drivers = await Promise.all(folders.map(driverOf));
const table = {
  'an event a line': { [folders[0]]: await microsecondsAFrame(eventALine, chunksOf({ lineAt: plain })) },
};
for (const [name, each] of Object.entries(CASES)) {
  table[name] = {};
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, folder] of folders.entries()) {
      const cost = await microsecondsAFrame(() => drivers[at](each.keys), chunksOf(each));
      if (cost) table[name][folder] = Math.min(table[name][folder] ?? Infinity, Number(cost.toFixed(2)));
    }
  }
}
console.log('µs a frame');
console.table(table);
