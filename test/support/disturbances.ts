import fc from 'fast-check';
import { exponential, type LinkSettings } from './links.js';
import { steadyBody, wiredBed } from './wired-bed.js';

const { alignment } = wiredBed([], steadyBody).calibrate(10);

const LINKS: Record<string, LinkSettings> = {
  counterless: {},
  counted: { counted: true },
  radio: {
    counted: true,
    packetMs: 62.5,
    longestPacketMs: 0,
    jitter: (random) => 15 * random() + exponential(2)(random),
  },
};

const between = (min: number, max: number) => fc.integer({ min, max });

export const disturbances = fc.record({
  seed: between(1, 1000),
  link: fc.constantFrom(...Object.keys(LINKS)),
  patches: fc.subarray([0, 1, 2], { minLength: 1 }),
  spells: fc.array(
    fc.record({
      ms: fc.oneof(between(20, 2000), between(2000, 15_000)),
      change: fc.oneof(
        fc.record({ speed: fc.oneof(between(500, 2000), between(960, 1040)).map((perMille) => perMille / 1000) }),
        fc.record({ loss: between(1, 100).map((percent) => percent / 100) }),
        fc.record({ delayMs: fc.oneof(between(1, 300), between(300, 3000)) }),
      ),
    }),
    { minLength: 1, maxLength: 3 },
  ),
});

export function lockedBed(link: string, seed = 1) {
  const bed = wiredBed(
    [0, 1, 2].map(() => LINKS[link]),
    steadyBody,
    0,
    undefined,
    seed,
  );
  bed.links[3].unplug();
  bed.aligner.hold(alignment);
  bed.run(8);
  return bed;
}

/** Changes some links for a spell at a time, puts them back, and returns the frames meanwhile. */
export function disturb(bed, { patches, spells }) {
  return spells.flatMap(({ ms, change }) => {
    const settings = patches.map((patch) => bed.links[patch].settings);
    const before = settings.map((each) => ({ ...each }));
    for (const each of settings) Object.assign(each, change);
    const frames = bed.run(ms / 1000);
    for (const [i, each] of settings.entries()) Object.assign(each, before[i]);
    return frames;
  });
}
