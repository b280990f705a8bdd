import { expect, test } from 'vitest';
import { createReplayDriver } from '../../../drivers/replay/index.js';
import { superviseDevice } from '../../../drivers/supervisor.js';
import { openRecord, readAll } from '../../../src/records/open.js';
import { describeWith, shared } from '../../support/needs.js';
import { VirtualTime } from '../../support/virtual-time.js';

/** A record at 100 Hz in which every value is its row's number. */
function counting(rows: number) {
  const reads = { rows: 0, open: 0 };
  async function* read(inputs) {
    reads.open++;
    try {
      for (let from = 0; from < rows; from += 37) {
        const length = Math.min(37, rows - from);
        reads.rows += length;
        yield {
          data: Float32Array.from({ length: length * inputs.length }, (_, i) => from + Math.floor(i / inputs.length)),
        };
      }
    } finally {
      reads.open--;
    }
  }
  return { reads, ...player(async () => ({ rateHz: 100, read })) };
}

function player(open) {
  const [time, driver] = [new VirtualTime(), createReplayDriver(open)];
  const start = (keys) => {
    const options = driver.options.parse({ file: 'night.csv', rateHz: 100, channels: ['P1'], ...keys });
    const device = superviseDevice(driver, options, time);
    const values = [];
    device.blocks$.subscribe(({ data }) => values.push(...data));
    device.start();
    return { device, values };
  };
  return { time, driver, start };
}

test('the seam of a loop is a gap, and no row is lost or repeated around it', async () => {
  const { time, start } = counting(150);
  const { values } = start();
  await time.run(5000);
  expect(values.length).toBeGreaterThan(480);
  expect(values).toEqual(values.map((_, row) => (row % 170 < 150 ? row % 170 : Number.NaN)));
});

test('a device that is started again many passes later plays the same instant as the others', async () => {
  const { time, start, reads } = counting(150);
  const [patch, reference] = [start(), start({ channels: ['I', 'II'] })];
  await time.run(1000);
  await reference.device.stop();
  await time.run(30_000, 200);
  const readBefore = reads.rows;
  reference.device.start();
  await time.run(1000);
  expect(reference.values.slice(-100).filter((_, i) => i % 2)).toEqual(patch.values.slice(-50));
  expect(reads.rows - readBefore).toBeLessThan(1000);
});

test('a long record is read only a little ahead, and closed with its device', async () => {
  const { time, start, reads } = counting(1e9);
  const { device } = start();
  await time.run(3000);
  expect(reads.rows).toBeLessThan(600);
  await device.stop();
  expect([reads.open, time.pendingTimers]).toEqual([0, 0]);
});

test('without a loop the record is played once, and the device says that it has ended', async () => {
  const { time, start } = counting(150);
  const { device, values } = start({ loop: false });
  await time.run(8000, 100);
  expect(values).toEqual(Array.from({ length: 150 }, (_, row) => row));
  expect(device.status).toMatchObject({ state: 'lost', detail: expect.stringMatching(/played to its end/) });
});

test.each([
  ['a wrong rate', 150, { rateHz: 500 }, /sampled at 100 Hz, not 500/],
  ['an empty record', 0, {}, /holds no samples/],
])('%s is refused with its cause', async (_, rows, keys, cause) => {
  const { time, start } = counting(rows);
  const { device, values } = start(keys);
  await time.run(100);
  expect([device.status.detail, values]).toEqual([expect.stringMatching(cause), []]);
});

describeWith(['shared'], 'a real record', () => {
  test('is played with its differences in microvolts', async () => {
    const file = shared('data/ptb/patient001/s0014lre.hea');
    const { time, start } = player(openRecord);
    const { device, values } = start({ file, rateHz: 1000, inputs: ['V2-V1'] });
    await expect.poll(() => time.run(20).then(() => values.length)).toBeGreaterThan(100);
    const { data } = await readAll(await openRecord(file), ['V2-V1'], { toS: 0.1 });
    expect(values.slice(0, 100)).toEqual([...data]);
    await device.stop();
  });
});
