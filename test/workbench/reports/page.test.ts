import { expect, test } from 'vitest';
import { htmlTable, reportPage } from '../../../src/workbench/reports/page.js';
import { plot } from '../../../src/workbench/reports/plot.js';

test("a user's text never becomes markup", () => {
  const text = '"><b>bold</b>';
  const series = [text, 'other'].map((name) => ({ name, x: [0], y: [1] }));
  const page = reportPage(text, [
    htmlTable({ columns: [text], rows: [[text]] }),
    plot({ title: text, xLabel: text, yLabel: text, series }),
  ]);
  expect(page).toContain('&#60;b&#62;bold');
  expect(page).not.toContain('<b>');
});

test('a gap is not drawn as a line, and an empty plot holds no NaN', () => {
  const drawn = (y) => plot({ title: '', xLabel: '', yLabel: '', series: [{ name: '', x: [0, 1, 2, 3, 4], y }] }).text;
  expect(drawn([1, 2, Number.NaN, 3, 4])).toMatch(/d="M[\d.,]+L[\d.,]+M[\d.,]+L[\d.,]+"/);
  expect(drawn(new Array(5).fill(Number.NaN))).not.toContain('NaN');
});
