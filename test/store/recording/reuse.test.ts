import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { missingBlock } from '../../../calibration/block.js';
import { openRecord, readAll } from '../../../src/records/open.js';
import { Recorder } from '../../../src/store/recording/recorder.js';
import { recordingSchema } from '../../../src/store/recording/settings.js';
import { leadgate } from '../../support/cli.js';
import { describeWith, shared } from '../../support/needs.js';
import { largestDifference, load } from '../../support/records.js';
import { scratchFolder } from '../../support/scratch.js';
import { VirtualTime } from '../../support/virtual-time.js';

describeWith(['shared'], 'a recording of inputs that are named like leads', () => {
  test('is synthesized again from its inputs, as the original signal would be', async () => {
    const folder = scratchFolder();
    const original = shared('data/chapman/JS00002.hea');
    const inputNames = ['I', 'II', 'V2'];
    const recorder = new Recorder({
      ...{ folder, patient: 'p001', rateHz: 500, inputNames, filter: 'monitor', time: new VirtualTime() },
      settings: recordingSchema.parse(true),
      onFault: expect.unreachable,
    });
    const inputs = await readAll(await openRecord(original), inputNames);
    recorder.write({
      timeMs: 1.77e12,
      unfiltered: inputs,
      leads: missingBlock(5000, 8),
      source: null,
      trusted: false,
      errorUv: null,
    });
    await recorder.close();
    const recording = join(folder, readdirSync(folder)[0]);
    const calibration = join(folder, 'fit.json');
    await leadgate('calibrate', original, '--inputs', `${inputNames}`, '--model', 'mlr', '--out', calibration);
    const [again, direct] = await Promise.all(
      [recording, original].map(async (path, i) => {
        const out = join(folder, `${i}.csv`);
        await leadgate('synthesize', path, '--calibration', calibration, '--out', out);
        return (await load(out)).columns.V5;
      }),
    );
    expect(largestDifference(again, direct)).toBe(0);
  });
});
