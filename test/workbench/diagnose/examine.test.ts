import { expect, test } from 'vitest';
import { z } from 'zod';
import { superviseDevice } from '../../../drivers/supervisor.js';
import { examine } from '../../../src/workbench/diagnose/examine.js';
import { VirtualTime } from '../../support/virtual-time.js';

/** A 1 mV beat each second on a slow wave. */
const beat = (timeS: number) => 1000 * Math.exp(-(((timeS % 1) - 0.5) ** 2) / 0.0008) + 10 * Math.sin(20 * timeS);

const humming = (hz: number) => (timeS: number) => beat(timeS) + 400 * Math.sin(2 * Math.PI * hz * timeS);

async function examined({
  trueRateHz = 250,
  uvAt = beat,
  keeps = (_packet: number) => true,
  fault = '',
  notchHz = null,
  isRanged = true,
}) {
  const time = new VirtualTime();
  const info = { address: 'X', channels: ['P1'], rateHz: 250, rateTolerance: 0.02, packetMs: 100, counted: true };
  const driver = {
    name: 'probe',
    options: z.object({}),
    describe: () => ({ ...info, rangeUv: isRanged ? [-1500, 1500] : undefined }),
    async connect(_, session) {
      if (fault) throw new Error(fault);
      let packet = 0;
      const stop = time.every(25_000 / trueRateHz, () => {
        const firstIndex = 25 * packet++;
        const data = Float32Array.from({ length: 25 }, (_, row) => uvAt((firstIndex + row) / trueRateHz));
        if (keeps(packet)) time.after((packet * 37) % 60, () => session.samples({ firstIndex, data }));
      });
      return { close: async () => stop() };
    },
  };
  const device = superviseDevice(driver, {}, time);
  const findings = examine(device, { seconds: 5, notchHz }, { time });
  await time.run(6000, 100);
  expect(device.status.state).toBe('stopped');
  return findings;
}

test('a sound device is not given a problem, in spite of jitter', async () => {
  const { measuredRateHz, lossPercent, channels, problems } = await examined({});
  expect(measuredRateHz).toBeCloseTo(250, 0);
  expect([lossPercent, problems, channels[0].contact]).toEqual([0, [], 'good']);
  expect(channels[0].amplitudeUv).toBeCloseTo(1000, -2);
});

test('hum that the notch removes is stated, and is no problem', async () => {
  const { channels, problems } = await examined({ uvAt: humming(50), notchHz: 50 });
  expect([channels[0].mains.nominalHz, problems]).toEqual([50, []]);
});

test.each([
  ['a sketch that the baud rate paces', { trueRateHz: 192 }, /19[12]\.\d samples a second, not 250/],
  ['lost packets', { keeps: (packet) => packet % 10 !== 5 }, /^(9|10)\.\d % of the samples were lost/],
  ['a flat channel', { uvAt: () => 0 }, /P1 is flat/],
  ['a lead off', { uvAt: () => Number.NaN }, /P1 gives no samples/],
  ['clipping', { uvAt: (timeS) => Math.min(1500, 2 * beat(timeS)) }, /P1 reaches the end/],
  ['a scale in mV', { uvAt: (timeS) => beat(timeS) / 30 }, /P1 spans 3\d µV, unlike an ECG/],
  ['volts from an amplifier', { uvAt: (timeS) => 1.65 + 550e-6 * beat(timeS) }, /spans 0.5\d µV.*volts or mV.*909/],
  ['volts at the electrodes', { uvAt: (timeS) => 1e-6 * beat(timeS) }, /`uvPerCount` is 1000000\.$/],
  [
    'values printed unsigned',
    { isRanged: false, uvAt: (timeS) => Math.round(beat(timeS)) & 0xff_ff_ff },
    /`signedBits`/,
  ],
  [
    'a time that is read as a channel',
    { isRanged: false, uvAt: (timeS) => 1000 * timeS },
    /rises steadily.*`timestamp`/,
  ],
  ['hum with no notch', { uvAt: humming(60) }, /hum at 60.0 Hz, and there is no notch. Set `notchHz: 60`/],
  [
    'hum under the wrong notch',
    { uvAt: humming(50.1), notchHz: 60 },
    /at 50.1 Hz, and `notchHz` is 60. Set `notchHz: 50`/,
  ],
  ['a device that stops', { keeps: (packet) => packet < 25 }, /is silent/],
  ['a device that is not there', { fault: 'Plug it in.' }, /^Plug it in.$/],
])('the doctor does not overlook %s', async (_, setting, problem) => {
  expect((await examined(setting)).problems).toEqual([expect.stringMatching(problem)]);
});
