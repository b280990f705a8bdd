import { expect, test } from 'vitest';
import { FrameTally } from '../../src/pipeline/frame-tally.js';

const frame = (facts) => ({ source: 'personal', trusted: true, isShedding: false, analysed: {}, ...facts });

test("one reader's look takes no frame from another's count", () => {
  const tally = new FrameTally();
  const [often, seldom] = [tally.meter(), tally.meter()];
  tally.add(frame({}));
  expect(often()).toMatchObject({ frames: 1, trusted: 1 });
  tally.add(frame({ source: null, trusted: false }));
  expect(often()).toMatchObject({ frames: 1, withLeads: 0, trusted: 0 });
  expect(seldom()).toMatchObject({ frames: 2, withLeads: 1, trusted: 1 });
});

test("a calibration is not blamed for the frames of an overload, nor credited with another source's", () => {
  const tally = new FrameTally();
  tally.add(frame({ trusted: false, isShedding: true }));
  tally.add(frame({ source: 'measured' }));
  tally.add(frame({ trusted: false }));
  tally.add(frame({}));
  expect(tally.meter()()).toEqual({ frames: 4, withLeads: 4, trusted: 2, judged: 2, passed: 1 });
});
