import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { matchBeats } from '../support/beat-scoring.js';
import { leadgate } from '../support/cli.js';
import { drawnEcg, RHYTHMS } from '../support/drawn-ecg.js';
import { scratchFolder } from '../support/scratch.js';

/** 20 s in mV with beats every 850 ms, from the time 100 s, and without samples from 110 to 111.5 s. */
function record(unit = ' (mV)') {
  const folder = scratchFolder();
  const { block, trueS } = drawnEcg(RHYTHMS.sinus, { seconds: 20 });
  const rows = Array.from(
    block.data,
    (uv, row) => `${(100 + row / 500).toFixed(3)},${row >= 5000 && row < 5750 ? '' : (uv / 1000).toFixed(3)}`,
  );
  const text = `time_s,II${unit}\n${rows.join('\n')}\n`;
  writeFileSync(join(folder, 'in.csv'), text);
  const timesS = trueS.filter((timeS) => timeS < 10 || timeS > 11.5).map((timeS) => 100 + timeS);
  return { input: join(folder, 'in.csv'), out: join(folder, 'beats.csv'), text, timesS };
}

test("beats are written on the record's own time, and a gap is not an interval", async () => {
  const { input, out, timesS } = record();
  expect(await leadgate('beats', input, '--out', out)).toMatchObject({ code: 0, stderr: '' });
  const [header, ...rows] = readFileSync(out, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  expect(header).toEqual(['time_s', 'rr_ms', 'class']);
  expect(
    matchBeats(
      timesS,
      rows.map(([timeS]) => Number(timeS)),
    ),
  ).toMatchObject({ missed: [], extra: [] });
  expect(rows.filter(([, ms]) => Math.abs(Number(ms) - 850) > 4).map(([, ms]) => ms)).toEqual(['', '']);
});

test('the record is never overwritten', async () => {
  const { input, text } = record();
  expect(await leadgate('beats', input, '--out', input)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/overwritten/),
  });
  expect(readFileSync(input, 'utf8')).toBe(text);
});

test('an unknown unit leaves no file, and a wrong one is pointed out', async () => {
  const { input, out } = record('');
  expect(await leadgate('beats', input, '--out', out)).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/--unit/),
  });
  expect(existsSync(out)).toBe(false);
  expect((await leadgate('beats', input, '--unit', 'uV', '--out', out)).stderr).toMatch(/No beats.*unit/);
});

test('analyze keeps the order of its records, and names the one that stops it', async () => {
  const { input, out } = record();
  const [brief, slow] = ['brief.csv', 'slow.csv'].map((name) => join(dirname(input), name));
  writeFileSync(brief, 'time_s,II (uV)\n0,1\n0.002,2\n0.004,3\n');
  writeFileSync(slow, 'time_s,II (uV)\n0,1\n0.02,2\n0.04,3\n');
  await leadgate('analyze', input, brief, '--out', out);
  expect(readFileSync(out, 'utf8')).toMatch(/^record,.*\nin\.csv,.*\nbrief\.csv,.*\n$/);
  const { code, stderr } = await leadgate('analyze', brief, slow, '--out', out);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/slow\.csv: Beats cannot be found at 50 Hz/)]);
});
