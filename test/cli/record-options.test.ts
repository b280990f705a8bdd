import { expect, test } from 'vitest';
import { progressBar } from '../../src/cli/progress.js';
import { parseInstant, parseList, parseSeconds } from '../../src/cli/record-options.js';
import { parseFilter } from '../../src/cli/signal-options.js';

test('arguments are read as people type them', () => {
  expect(['12.5', '90s', '1:30', '1:00:05'].map(parseSeconds)).toEqual([12.5, 90, 90, 3605]);
  expect(['1:30', '00:01:30', '45:00'].map(parseInstant)).toEqual([90, 90, 2700]);
  expect(() => parseInstant('03:12')).toThrow(/clock time. Write 192/);
  expect(parseList('P1, V2-V1,')).toEqual(['P1', 'V2-V1']);
  expect(parseFilter('ST')).toBe('st');
});

test.each(['', '-1', '1,5', '5min', '0x10'])('"%s" is not taken for seconds', (text) => {
  expect(() => parseSeconds(text)).toThrow('Expected seconds');
});

test('progress is silent for a short job, and does not flood a log', () => {
  function report(stepMs) {
    const lines = [];
    let nowMs = 0;
    const show = progressBar('Reading', { write: (text) => lines.push(text) }, () => nowMs);
    for (let step = 1; step <= 1000; step++) {
      nowMs += stepMs;
      show(step / 1000);
    }
    return lines;
  }
  expect(report(1)).toEqual([]);
  expect(report(20)).toHaveLength(11);
  expect(report(20)).toContain('Reading: 50 %, 10 s left\n');
});
