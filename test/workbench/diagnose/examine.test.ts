import { expect, test } from 'vitest';
import { z } from 'zod';
import { superviseDevice } from '../../../drivers/supervisor.js';
import { examine } from '../../../src/workbench/diagnose/examine.js';
import { VirtualTime } from '../../support/virtual-time.js';

/** A 1 mV beat each second on a slow wave. */
const beat = (timeS: number) => 1000 * Math.exp(-(((timeS % 1) - 0.5) ** 2) / 0.0008) + 10 * Math.sin(20 * timeS);

async function examined({ trueRateHz = 250, uvAt = beat, keeps = (_packet: number) => true, fault = '' }) {
  const time = new VirtualTime();
  const info = { address: 'X', channels: ['P1'], rateHz: 250, rateTolerance: 0.02, packetMs: 100, counted: true };
  const driver = {
    name: 'probe',
    options: z.object({}),
    describe: () => ({ ...info, rangeUv: [-1500, 1500] }),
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
  const findings = examine(device, 5, { time });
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

test.each([
  ['a sketch that the baud rate paces', { trueRateHz: 192 }, /19[12]\.\d samples a second, not 250/],
  ['lost packets', { keeps: (packet) => packet % 10 !== 5 }, /^(9|10)\.\d % of the samples were lost/],
  ['a flat channel', { uvAt: () => 0 }, /P1 is flat/],
  ['a lead off', { uvAt: () => Number.NaN }, /P1 gives no samples/],
  ['clipping', { uvAt: (timeS) => Math.min(1500, 2 * beat(timeS)) }, /P1 reaches the end/],
  ['a scale in mV', { uvAt: (timeS) => beat(timeS) / 30 }, /P1 spans 3\d µV, unlike an ECG/],
  ['a device that stops', { keeps: (packet) => packet < 25 }, /is silent/],
  ['a device that is not there', { fault: 'Plug it in.' }, /^Plug it in.$/],
])('the doctor does not overlook %s', async (_, setting, problem) => {
  expect((await examined(setting)).problems).toEqual([expect.stringMatching(problem)]);
});
