import { expect, test } from 'vitest';
import { instantsOf, isoTime } from '../../src/messages/clock-time.js';

const span = (from: string, to: string) => ({ fromMs: Date.parse(from), toMs: Date.parse(to) });
const AUTUMN = span('2026-10-24T18:00Z', '2026-10-25T07:00Z');
const SPRING = span('2026-03-28T18:00Z', '2026-03-29T07:00Z');
const read = (text: string, within, zone = 'Europe/Berlin') =>
  instantsOf(text, within, zone)?.map((t) => isoTime(t, zone));

test('a time in the hour that a change of clocks repeats means two instants, and its offset chooses', () => {
  expect(read('02:30', AUTUMN)).toEqual(['2026-10-25T02:30:00+02:00', '2026-10-25T02:30:00+01:00']);
  expect(read('2026-10-25 02:30+01:00', AUTUMN)).toEqual(['2026-10-25T02:30:00+01:00']);
  expect(instantsOf('03:12', AUTUMN, 'Europe/Berlin')).toEqual([Date.parse('2026-10-25T02:12Z')]);
});

test('a time in the hour that a change of clocks skips means none', () => {
  expect(read('02:30', SPRING)).toEqual([]);
  expect(instantsOf('3:12:05.5', SPRING, 'Europe/Berlin')).toEqual([Date.parse('2026-03-29T01:12:05.5Z')]);
});

test('zones west of Greenwich and off the full hour keep their sign and their minutes', () => {
  expect(instantsOf('23:00', AUTUMN, 'America/St_Johns')).toEqual([Date.parse('2026-10-25T01:30Z')]);
  expect(read('01:30Z', AUTUMN, 'Asia/Kathmandu')).toEqual(['2026-10-25T07:15:00+05:45']);
});

test.each(['24:00', '3', '2026-02-30 03:12', '03:12 tomorrow', ''])('"%s" is not taken for a time', (text) => {
  expect(read(text, AUTUMN)).toBeUndefined();
});
