/** Towards the patient's left, feet and back, in Frank's order. */
export type Vector = readonly [number, number, number];

/** A place on the skin, in mm from the midline at the level of V4: x to the patient's left, y towards the feet. */
export interface Site {
  readonly xMm: number;
  readonly yMm: number;
  readonly back?: boolean;
}

/** The torso is an upright cylinder with an elliptic section. */
export const HALF_WIDTH_MM = 170;
const HALF_DEPTH_MM = 110;
/** Above this level the front of the chest slopes back towards the neck. */
const SLOPE_FROM_MM = -80;
const SLOPE_MM = 110;

const at = (xMm: number, yMm: number, back = false): Site => ({ xMm, yMm, back });

export const SITES: Readonly<Record<string, Site>> = {
  RA: at(-170, -170),
  LA: at(170, -170),
  LL: at(110, 260),
  RL: at(-110, 260),
  V1: at(-25, -35),
  V2: at(25, -35),
  V3: at(60, -17),
  V4: at(95, 0),
  V5: at(142, 0),
  V6: at(170, 0),
  // EASI's and Frank's electrodes, which share E, A and I.
  E: at(0, 5),
  A: at(170, 5),
  S: at(0, -150),
  I: at(-170, 5),
  C: at(105, 5),
  M: at(0, 5, true),
  H: at(10, -210, true),
  F: at(110, 260),
  // Each patch is two electrodes 5 cm apart.
  P1a: at(20, -25),
  P1b: at(20, -75),
  P2a: at(85, 0),
  P2b: at(37, 0),
  P3a: at(-10, 20),
  P3b: at(-60, 20),
};

/** Where electrodes are after a `moved-patch`: P1 is turned and lower, and EASI's E has slid up and to the left. */
export const MOVED_SITES: Readonly<Record<string, Site>> = { P1a: at(65, -35), P1b: at(20, -55), E: at(50, -45) };

/** The electrodes that come off in a `loose-patch`: one of P2, of EASI and of Frank's system. */
export const LOOSE_ELECTRODES: readonly string[] = ['P2a', 'S', 'H'];

export function positionOf({ xMm, yMm, back }: Site): Vector {
  const slope = Math.max(0.3, Math.min(1, 1 + (yMm - SLOPE_FROM_MM) / SLOPE_MM));
  const depthMm = (back ? 1 : slope) * HALF_DEPTH_MM * Math.sqrt(Math.max(0, 1 - (xMm / HALF_WIDTH_MM) ** 2));
  return [xMm, yMm, back ? depthMm : -depthMm];
}

/** A channel as a weighted sum of electrode potentials. */
export type Wiring = Readonly<Record<string, number>>;

const LEADS: Readonly<Record<string, Wiring>> = {
  I: { LA: 1, RA: -1 },
  II: { LL: 1, RA: -1 },
  III: { LL: 1, LA: -1 },
  aVR: { RA: 1, LA: -0.5, LL: -0.5 },
  aVL: { LA: 1, RA: -0.5, LL: -0.5 },
  aVF: { LL: 1, RA: -0.5, LA: -0.5 },
  ES: { E: 1, S: -1 },
  AS: { A: 1, S: -1 },
  AI: { A: 1, I: -1 },
  // Frank's resistor network (Circulation 13:737, 1956).
  X: { A: 0.61, C: 0.171, I: -0.781 },
  Y: { F: 0.655, M: 0.345, H: -1 },
  Z: { A: 0.133, M: 0.736, I: -0.264, E: -0.374, C: -0.231 },
  P1: { P1a: 1, P1b: -1 },
  P2: { P2a: 1, P2b: -1 },
  P3: { P3a: 1, P3b: -1 },
};

/** Resolves names of leads, of sites (against Wilson's terminal) and of differences of two sites. */
export function wire(channels: readonly string[], sites: Readonly<Record<string, Site>>): Wiring[] {
  const isSite = (name: string): boolean => Object.hasOwn(sites, name);
  const hasElectrodeI = channels.includes('A') || channels.includes('E');
  return channels.map((channel) => {
    if (Object.hasOwn(LEADS, channel) && !(channel === 'I' && hasElectrodeI)) return LEADS[channel];
    const [plus, minus, ...rest] = channel.split('-');
    if (!isSite(plus) || (minus !== undefined && !isSite(minus)) || rest.length > 0) {
      throw new Error(
        `The simulated patient has no channel "${channel}". Use a lead (${Object.keys(LEADS).join(', ')}), ` +
          `a site (${Object.keys(sites).join(', ')}) or a difference of two sites, such as V2-V1.`,
      );
    }
    const wiring: Record<string, number> =
      minus === undefined ? { RA: -1 / 3, LA: -1 / 3, LL: -1 / 3 } : { [minus]: -1 };
    wiring[plus] = (wiring[plus] ?? 0) + 1;
    return wiring;
  });
}
