import { describe, expect, test, vi } from 'vitest';
import { emulateSensor } from '../../drivers/mqtt/emulator.js';
import { createUnwrap } from '../../drivers/sequence/unwrap.js';
import { emulateText } from '../../drivers/text/emulator.js';
import { createRig } from './rig.js';

vi.mock('../../drivers/transports/serial.js', () => import('./wire.js'));
vi.mock('../../drivers/mqtt/handshake.js', () => import('./wire.js'));

const TEXT = { driver: 'text', port: 'COM3', rateHz: 500, uvPerCount: 1, channels: ['P1'] };
const MQTT = { driver: 'mqtt', url: 'mqtt://127.0.0.1:1', topic: 'ecg', rateHz: 500, channels: ['P1'] };
const TWO = { channels: ['P1', 'P2'] };

/** A device that sends only what the test writes, every 10 ms. */
async function scripted(keys) {
  const rig = createRig(keys);
  rig.fed.stop();
  rig.device.start();
  await rig.time.run(1);
  if (keys.driver === 'text') rig.deliver(Buffer.from('\n'));
  const play = (ms: number, textAt: (nowMs: number) => string) => {
    for (let step = 0; step < ms / 10; step++) {
      rig.time.advance(10);
      rig.deliver(Buffer.from(textAt(rig.time.nowMs())));
    }
  };
  return { ...rig, play };
}

async function expectWhole(keys, emulate, habit) {
  const rig = createRig(keys);
  rig.emulator = emulate(rig.options, rig.deliver, habit);
  await rig.streaming();
  await rig.time.run(600, 100);
  const rows = rig.trueRows();
  expect([rows.length, rig.segments(), rig.device.status.rejectedPackets]).toEqual([rows.at(-1) - rows[0] + 1, 1, 0]);
  expect(rows.length).toBeGreaterThan(280);
  return rig;
}

test.each([
  ['json', {}],
  ['json', { ...TWO, fields: ['b', 'a'], timestamp: 'us', clockField: 't', signedBits: 32 }],
  ['semicolons', { ...TWO, counter: 'auto', clockField: 3 }],
  ['plotter', { timestamp: 's', uvPerCount: 909, zeroCount: 1.65 }],
])('lines of %s with %j arrive whole', (syntax, keys) => expectWhole({ ...TEXT, ...keys }, emulateText, syntax));

describe('the mqtt driver', () => {
  test.each([
    ['number', {}],
    ['number', TWO],
    ['array', {}],
    ['array', TWO],
    ['array', { timestamp: 'ms' }],
    ['object', {}],
    ['object', { fields: ['ecg'], counter: 1000, clockField: 'n' }],
    ['columns', { ...TWO, fields: ['b', 'a'], signedBits: 16 }],
    ['objects', { ...TWO, timestamp: 'us' }],
  ])('reads messages of the kind %s with %j, and says whether a loss would show', async (payload, keys) => {
    const { blocks } = await expectWhole({ ...MQTT, ...keys }, emulateSensor, payload);
    expect(blocks[0].uncounted).toBe(!keys.timestamp && !keys.counter);
  });

  test.each([
    ['1,2,3,4', {}],
    ['1\r\n2\r\n3\r\n4\r\n\0', {}],
    ['{\n "data": [1, 2, 3, 4]\n}', TWO],
    ['{"id":"7a","acc":[9,9,9],"ecg":{"value":["1","2","3","4"]}}', { fields: ['value'] }],
    ['{"channels":{"P2":[2,4],"P1":[1,3]}}', TWO],
    ['{"index":7,"ecg":[1,2,3,4]}', { counter: 'auto' }],
  ])('finds the samples in %j', async (message, keys) => {
    const rig = await scripted({ ...MQTT, ...keys });
    rig.play(10, () => message);
    expect([...rig.blocks[0].data]).toEqual([1, 2, 3, 4]);
  });

  test('does not take a stray number for the next of the indexed samples', async () => {
    const rig = await scripted(MQTT);
    rig.play(10, () => '{"index":0,"channels":{"P1":[1]}}');
    rig.play(30, () => '87');
    expect(rig.rows()).toBe(1);
  });
});

test.each([
  [TEXT, 'ECG value is 512\n', /lines like 'ECG value is 512', which cannot be read\. Send numbers/],
  [TEXT, '\xf8\x80x\n', /lines like '\?+x'.*`baudRate`/],
  [TEXT, '512 '.repeat(5), /'512 512 .*' with no line end/],
  [MQTT, '{"ecg":1,"bpm":70}', /messages like '{"ecg":1,"bpm":70}', and 1 value was expected.*`fields`/],
  [{ ...MQTT, timestamp: 'ms' }, '{"t":5,"ecg":[1,2]}', /no time for each sample/],
])('what cannot be read is quoted: %#', async (keys, text, problem) => {
  const rig = await scripted(keys);
  rig.play(2000, () => text);
  expect(rig.statuses.map(({ detail }) => detail)).toEqual([undefined, expect.stringMatching(problem)]);
});

test('samples that the gateway itself is late for are not taken for a loss', async () => {
  const rig = await scripted(TEXT);
  rig.play(500, () => '1\n'.repeat(5));
  rig.time.isLate = () => true;
  rig.time.advance(800);
  rig.play(500, () => '1\n'.repeat(5));
  expect([rig.rows(), rig.segments()]).toEqual([500, 1]);
});

describe('a lead off on a sketch that its baud rate paces', () => {
  const SPARKFUN = { ...TEXT, rateHz: 192, baudRate: 9600, uvPerCount: 4.439, zeroCount: 338 };

  async function lift(keys, offRows: [from: number, to: number]) {
    const rig = await scripted(keys);
    let sent = '';
    const emulator = emulateText(rig.options, (bytes) => (sent += bytes));
    let row = 0;
    let offLines = 0;
    rig.play(6000, (nowMs) => {
      sent = '';
      for (; row < 0.192 * nowMs; row++)
        emulator.sample(Float32Array.of(row >= offRows[0] && row < offRows[1] ? Number.NaN : 0));
      offLines += sent.split('!').length - 1;
      return sent;
    });
    return { ...rig, offLines };
  }

  test('does not teach the clock, and keeps the device streaming', async () => {
    const { blocks, statuses, offLines } = await lift(SPARKFUN, [192, 4 * 192]);
    expect(offLines).toBe(3 * 320);
    const segments = [0, 1, 2].map((segment) => blocks.filter((block) => block.segment === segment));
    expect(segments.map((own) => [...new Set(own.map(({ untimed }) => untimed))])).toEqual([
      [undefined],
      [true],
      [undefined],
    ]);
    expect(segments[1].every(({ data }) => data.every(Number.isNaN))).toBe(true);
    for (const own of segments) {
      const lateMs = own.map(({ firstIndex, data, arrivalMs }) => arrivalMs - (firstIndex + data.length) / 0.192);
      expect(Math.max(...lateMs) - Math.min(...lateMs)).toBeLessThan(11);
    }
    expect(statuses.map(({ state }) => state)).toEqual(['connecting', 'streaming']);
  });

  test('for one sample does not begin a new clock fit', async () => {
    expect((await lift(SPARKFUN, [192, 193])).segments()).toBe(1);
  });
});

describe('lines with the time of the device', () => {
  const wave = (timeMs: number) => 1000 * Math.sin(2 * Math.PI * 0.015 * timeMs);
  /** An Uno's `millis()` ticks every 1.024 ms, and skips a number now and then. */
  const millis = (timeMs: number) => Math.floor(Math.floor(timeMs / 1.024) * 1.024);

  async function run(timestamp: string, stepAt: (timeMs: number) => number, lineAt: (timeMs: number) => string) {
    const rig = await scripted({ ...TEXT, timestamp });
    let timeMs = 0;
    rig.play(5000, (nowMs) => {
      let text = '';
      for (; timeMs < nowMs; timeMs += stepAt(timeMs)) text += lineAt(timeMs);
      return text;
    });
    const samples = rig.blocks.flatMap(({ firstIndex, data }) => Array.from(data, (uv, i) => [firstIndex + i, uv]));
    const errorAt = (lagMs: number) =>
      Math.sqrt(samples.reduce((sum, [index, uv]) => sum + (uv - wave(2 * index + lagMs)) ** 2, 0) / samples.length);
    const errorUv = Math.min(...Array.from({ length: 30 }, (_, tenth) => errorAt(tenth / 10)));
    return { ...rig, errorUv };
  }
  const inMs = (timeMs: number) => `${millis(timeMs)},${Math.round(wave(timeMs))}\n`;
  const inUs = (timeMs: number) =>
    `${Math.floor(1000 * timeMs + 2 ** 32 - 2e6) % 2 ** 32},${Math.round(wave(timeMs))}\n`;

  // A stamp that is off by 0.3 ms RMS, as whole ms are, would give 20 µV.
  test.each([
    ['slower than it claims', 'ms', () => 2.13, inMs, 15],
    ['slowing down', 'ms', (timeMs) => (timeMs < 2000 ? 2 : 2.6), inMs, 15],
    ['faster than millis() counts', 'ms', () => 0.7, inMs, 15],
    ['uneven, across the wrap of micros()', 'us', (timeMs) => 3 + 2 * Math.sin(timeMs), inUs, 2],
  ])('keep the nominal rate and the true wave from a loop that is %s', async (_, unit, stepAt, lineAt, mostUv) => {
    const { errorUv, rows, segments } = await run(unit, stepAt, lineAt);
    expect(errorUv).toBeLessThan(mostUv);
    expect([rows() > 2490, segments()]).toEqual([true, 1]);
  });

  test('show a loss as a gap, and a damaged time shifts nothing', async () => {
    const lineAt = (timeMs: number) => {
      if (timeMs > 1000 && timeMs < 1080) return '';
      return timeMs === 3000 ? inUs(timeMs).slice(2) : inUs(timeMs);
    };
    const { errorUv, rows, segments } = await run('us', () => 2, lineAt);
    expect([errorUv < 1, segments()]).toEqual([true, 1]);
    expect(2500 - rows()).toBeGreaterThan(39);
    expect(2500 - rows()).toBeLessThan(45);
  });

  test('are not taken for a counter that loses every other sample', async () => {
    const rig = await scripted({ ...TEXT, counter: 2 ** 32 });
    rig.play(200, (nowMs) => [0, 2, 4, 6, 8].map((ms) => `${nowMs + ms},512\n`).join(''));
    expect(rig.device.status.detail).toMatch(/lines like '\d+,512'.*set `timestamp` in its place/);
  });

  test('begin a new segment after a reset', async () => {
    const lineAt = (timeMs: number) => `${timeMs % 3000},0\n`;
    expect((await run('ms', () => 2, lineAt)).segments()).toBe(2);
  });
});

test.each([
  [[65_534, 65_535, 0, 1], 3],
  [[32_766, 32_767, -32_768, -32_767], 3],
  [[-2, -1, 0, 1], 3],
  [[9998, 1], 3],
  [[40_000, 0], -40_000],
])('the counts %j advance by %i', (counts, advance) => {
  const unwrapped = counts.map(createUnwrap());
  expect(unwrapped.at(-1) - unwrapped[0]).toBe(advance);
});
