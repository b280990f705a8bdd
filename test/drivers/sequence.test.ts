import { describe, expect, test } from 'vitest';
import { decodeCounted } from '../../drivers/sequence/counted.js';
import { numberPackets } from '../../drivers/sequence/stamped.js';
import { VirtualTime } from '../support/virtual-time.js';

/** A session that notes each sample as `index:value`, and each restart as `|`. */
function notingSession() {
  const notes = { time: new VirtualTime(), seen: [] as string[], firstIndexes: [] as (number | '|')[], rejected: 0 };
  const session = {
    time: notes.time,
    samples({ firstIndex, data }) {
      notes.firstIndexes.push(firstIndex);
      notes.seen.push(...Array.from(data, (value, row) => `${firstIndex + row}:${value}`));
    },
    restarted() {
      notes.seen.push('|');
      notes.firstIndexes.push('|');
    },
    rejected: (count) => (notes.rejected += count),
  };
  return { notes, session };
}

describe('a counter', () => {
  /** Each step is a pause in ms and then a chunk of counts, which are also the values. */
  function count(modulus: number, ...steps: [number, number[]][]) {
    const { notes, session } = notingSession();
    const decode = decodeCounted(session, { width: 1, rateHz: 250, modulus, jitterMs: 250 }, (sink) => (chunk) => {
      for (const each of JSON.parse(chunk.toString())) {
        sink.row[0] = each;
        sink.put(each);
      }
    });
    for (const [pauseMs, counts] of steps) {
      notes.time.advance(pauseMs);
      decode(Buffer.from(JSON.stringify(counts)));
    }
    return { ...notes, seen: notes.seen.join(' ') };
  }

  test('that wraps is not taken for a reset, also when samples are lost at the wrap', () => {
    expect(count(256, [0, [254, 255, 0, 1]])).toMatchObject({ seen: '0:254 1:255 2:0 3:1', firstIndexes: [0] });
    expect(count(256, [0, [252, 253]], [20, [1, 2]]).seen).toBe('0:252 1:253 5:1 6:2');
  });

  test.each([
    ['to 0 after a reboot, just where a wrap was due', 256, 600, [0, 1]],
    ['backwards', 65_536, 4, [3, 4]],
    ['forwards by more than the time allows', 65_536, 4, [9000, 9001]],
  ])('that jumps %s begins a new segment', (_, modulus, pauseMs, counts) => {
    expect(count(modulus, [0, [200, 201]], [pauseMs, counts]).seen).toBe(`0:200 1:201 | 2:${counts[0]} 3:${counts[1]}`);
  });

  test.each([20, 140, 4])('damaged into %i costs one sample and misplaces none', (damaged) => {
    expect(count(256, [0, [10, 11, damaged, 13, 14]])).toMatchObject({ seen: '0:10 1:11 3:13 4:14', rejected: 1 });
  });

  test('that hides exactly one turn is found out by the time of arrival', () => {
    const after = Array.from({ length: 60 }, (_, i): [number, number[]] => [i === 0 ? 1028 : 4, [12 + i]]);
    const { seen } = count(256, [0, [10, 11]], ...after);
    expect(seen).toMatch(/^0:10 1:11 \d{3}:/);
    expect(seen).toMatch(new RegExp(` ${71 - 10 + 256}:71$`));
  });

  test('is not given a turn when our own stall splits a backlog', () => {
    const from = (first: number, length: number) => Array.from({ length }, (_, i) => (first + i) % 256);
    const { seen } = count(256, [0, [0, 1]], [1030, from(2, 10)], [250, from(12, 10)], [4, from(22, 300)]);
    expect(seen).toBe(
      from(0, 322)
        .map((value, index) => `${index}:${value}`)
        .join(' '),
    );
  });

  test('that does not advance gives no samples', () => {
    expect(count(256, [0, [65, 65, 65, 65]]).seen).toBe('');
  });
});

describe('timestamps', () => {
  const POLAR = { width: 1, rateHz: 130, tolerance: 0.05, slack: 0.5, equalPackets: true };

  /** Each step is a pause in ms and the position of a packet of 73 samples. */
  function stamp(stamping, ...steps: [number, number][]) {
    const { notes, session } = notingSession();
    const deliver = numberPackets(session, stamping);
    for (const [pauseMs, position] of steps) {
      notes.time.advance(pauseMs);
      deliver({ position, data: new Float32Array(73) });
    }
    return notes;
  }

  test('of a strap that runs 4 % fast still give the exact size of a loss', () => {
    const at = (packet: number) => (73 * packet) / 1.04;
    expect(stamp(POLAR, [0, at(0)], [540, at(1)], [1620, at(4)]).firstIndexes).toEqual([0, 73, 292]);
  });

  test('that run back, repeat or overlap never repeat a sample', () => {
    const notes = stamp(POLAR, [0, 73], [561, 146], [1, 146], [1, 73], [300, 180], [260, 219]);
    expect(notes).toMatchObject({ firstIndexes: [0, 73, 146], rejected: 3 });
  });

  test.each([
    ['far back', -1e7],
    ['far ahead', 7300],
    ['by a few samples', 5],
  ])('that step %s begin a new segment', (_, step) => {
    const notes = stamp(POLAR, [0, 0], [561, 73], [561, 146], [561, 219 + step], [561, 292 + step]);
    expect(notes.firstIndexes).toEqual([0, 73, 146, '|', 219, 292]);
  });

  test('that are set back a little do not mute the device', () => {
    const notes = stamp(POLAR, [0, 0], [561, 73], [561, -50], [561, 23], [561, 96]);
    expect(notes.firstIndexes).toEqual([0, 73, '|', 146, 219]);
  });

  test('that wrap are not taken for a reset', () => {
    expect(stamp({ ...POLAR, modulus: 1e6 }, [0, 1e6 - 3], [561, 70]).firstIndexes).toEqual([0, 73]);
  });
});
