import type { VNode } from 'preact';

/** A name, and mm from the midline at the level of V4: towards the patient's left, and towards the feet. Then where it is, if out of sight. */
type Site = readonly [name: string, xMm: number, yMm: number, elsewhere?: string];

interface Placement {
  readonly title: string;
  readonly sites: readonly Site[];
  /** Each is a name and the two ends of a 5 cm patch. */
  readonly patches?: readonly (readonly [string, number, number, number, number])[];
  readonly words: readonly string[];
}

const CHEST: readonly Site[] = [
  ['V1', -25, -38],
  ['V2', 25, -38],
  ['V3', 59, -19],
  ['V4', 93, 0],
  ['V5', 131, 0],
  ['V6', 169, 0],
];
const AROUND: readonly Site[] = [
  ['E', 0, 5],
  ['A', 165, 5],
  ['I', -165, 5],
];
const CHEST_WORDS = [
  'V1 and V2: fourth intercostal space, either side of the sternum.',
  'V4: fifth space, mid-clavicular line. V3: midway from V2.',
  'V5 and V6: level with V4, on the anterior and mid-axillary lines.',
];

export const PLACEMENTS = {
  patches: {
    title: 'Patches',
    sites: [],
    patches: [
      ['P1', 15, -40, 15, -90],
      ['P2', 75, 5, 75, 55],
      ['P3', 55, -90, 105, -90],
    ],
    words: [
      'P1: upright, left of the breastbone, from the third to the fourth intercostal space. P2: upright, from the fifth space down, between V3 and V4. P3: level, in the third space.',
      'Three patches in a row across the chest miss the head-to-foot direction.',
      'The calibration fits wherever they are. If one is moved, refit or calibrate again.',
    ],
  },
  easi: {
    title: 'EASI',
    sites: [...AROUND, ['S', 0, -145], ['N', -95, 130]],
    words: [
      'E: lower sternum, level with the fifth intercostal space. S: manubrium.',
      'A and I: left and right mid-axillary lines, level with E. N: ground, anywhere.',
    ],
  },
  frank: {
    title: 'Frank',
    sites: [...AROUND, ['C', 105, 5], ['H', 0, -230, 'nape'], ['F', 95, 150, 'leg'], ['M', 0, 55, 'spine, behind E']],
    words: [
      'Level with the fifth intercostal space: E on the sternum, A and I on the mid-axillary lines, C midway from E to A.',
      'M: on the spine, behind E. H: back of the neck. F: left leg.',
    ],
  },
  '12-lead': {
    title: '12-lead',
    sites: [
      ...CHEST,
      ['RA', -214, 40, 'wrist'],
      ['LA', 214, 40, 'wrist'],
      ['RL', -95, 150, 'ankle'],
      ['LL', 95, 150, 'ankle'],
    ],
    words: [...CHEST_WORDS, 'RA, LA, RL and LL: on the wrists and ankles.'],
  },
  'mason-likar': {
    title: 'Mason-Likar',
    sites: [...CHEST, ['RA', -130, -135], ['LA', 130, -135], ['RL', -105, 150], ['LL', 105, 150]],
    words: [...CHEST_WORDS, 'RA and LA: below the collarbones. RL and LL: lower abdomen.'],
  },
} as const satisfies Record<string, Placement>;

/** The patient's left half, from the neck round the arm and down the flank. The right is its mirror image. */
const OUTLINE =
  'M0-255H50C50-222 54-205 78-194L165-165C212-150 226-115 230-70L244 60H186L172-62' +
  'C168-10 166 30 156 75C148 115 152 160 162 200H0';
const COLLARBONE = 'M16-166C50-176 85-160 150-166';
const STERNUM = 'M0-160L16-164L22-140L13-118L15-20L7 2L0 26';
/** Ribs one to seven: from the sternum to the flank. */
const RIBS = [
  'M22-146Q55-136 78-150',
  'M15-118Q70-100 120-128',
  'M15-86Q85-62 145-100',
  'M15-54Q95-24 157-68',
  'M15-24Q95 14 160-32',
  'M11-4Q90 50 158 4',
  'M9 12Q80 88 154 42',
].join('');

/** Where the electrodes go, seen from the front. */
export function Torso({ placement }: { placement: Placement }): VNode {
  return (
    <>
      <svg class="torso" viewBox="-255 -255 510 455" role="img" aria-label={`${placement.title} sites on the chest`}>
        {[1, -1].map((side) => (
          <g key={side} transform={`scale(${side} 1)`}>
            <path class="body" d={OUTLINE} />
            <path class="bone" d={COLLARBONE + RIBS} />
            <path class="sternum" d={STERNUM} />
            <text class="remark" transform={`translate(215 -215) scale(${side} 1)`}>
              {side > 0 ? 'Left' : 'Right'}
            </text>
          </g>
        ))}
        {placement.patches?.map(([name, x1, y1, x2, y2]) => (
          <g key={name} class="patch">
            <path d={`M${x1} ${y1}L${x2} ${y2}`} />
            <circle cx={x1} cy={y1} r={6} />
            <circle cx={x2} cy={y2} r={6} />
            <text x={(x1 + x2) / 2} y={(y1 + y2) / 2}>
              {name}
            </text>
          </g>
        ))}
        {placement.sites.map(([name, x, y, elsewhere]) => (
          <g key={name} class={`site ${elsewhere ? 'elsewhere' : ''}`}>
            <circle cx={x} cy={y} r={18} />
            <text x={x} y={y}>
              {name}
            </text>
            <text class="remark" x={x} y={y + 33}>
              {elsewhere}
            </text>
          </g>
        ))}
      </svg>
      <p class="hint">{placement.words.join(' ')}</p>
    </>
  );
}
