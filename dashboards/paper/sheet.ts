import { TWELVE_LEADS } from '../../calibration/leads.js';

export const LAYOUTS = ['3x4', '6x2', '12x1'] as const;
type Layout = (typeof LAYOUTS)[number];
type LeadOrder = 'standard' | 'cabrera';

/** The side of a large square. Baselines are a whole number of them apart, and lie on heavy lines. */
export const SQUARE_MM = 5;
/** The calibration pulse stands for 1 mV and 200 ms. */
const PULSE_S = 0.2;

export interface Scale {
  readonly mmPerS: number;
  readonly mmPerMv: number;
}

interface Channel {
  readonly channel: string;
  readonly label: string;
  readonly sign: 1 | -1;
  /** Whether it is drawn at half the sheet's gain. */
  readonly isHalved?: boolean;
}

/** Where one channel is drawn. Lengths are millimetres of paper, from its top left corner. */
export interface Strip extends Channel {
  readonly leftMm: number;
  readonly widthMm: number;
  readonly topMm: number;
  readonly heightMm: number;
  readonly baselineMm: number;
}

export interface Sheet extends Scale {
  readonly widthMm: number;
  readonly heightMm: number;
  readonly strips: readonly Strip[];
}

/** Channels row by row. Those of a row share its width. */
export type Rows = readonly (readonly Channel[])[];

export const upright = (channel: string): Channel => ({ channel, label: channel, sign: 1 });

/** Cabrera's order follows the frontal plane from -30° to 120°, which takes aVR upside down. */
const CABRERA: readonly Channel[] = [
  upright('aVL'),
  upright('I'),
  { channel: 'aVR', label: '−aVR', sign: -1 },
  ...['II', 'aVF', 'III', ...TWELVE_LEADS.slice(6)].map(upright),
];

/** The twelve leads, filled in column by column. */
export function leadRows(layout: Layout, order: LeadOrder): Rows {
  const leads = order === 'cabrera' ? CABRERA : TWELVE_LEADS.map(upright);
  const count = Number.parseInt(layout, 10);
  return Array.from({ length: count }, (_, row) => leads.filter((_lead, i) => i % count === row));
}

/** The chest leads at half gain, where a large QRS complex would overrun their rows. */
export const withHalvedChest = (rows: Rows): Rows =>
  rows.map((row) =>
    row.map((each) => (/^V\d$/.test(each.channel) ? { ...each, label: `${each.label}\u00a0½`, isHalved: true } : each)),
  );

export const gainOf = ({ isHalved }: Channel, { mmPerMv }: Scale): number => (isHalved ? mmPerMv / 2 : mmPerMv);

export function gainWords(rows: Rows, mmPerMv: number): string {
  return `${mmPerMv} mm/mV${rows.flat().some(({ isHalved }) => isHalved) ? `, chest leads ${mmPerMv / 2} mm/mV` : ''}`;
}

const wholeSquares = (mm: number): number => Math.max(1, Math.floor(mm / SQUARE_MM)) * SQUARE_MM;

/** The least height in which so many rows stay apart. */
export function leastHeightMm(rows: number, mmPerMv: number): number {
  const rowMv = rows > 10 ? 1.5 : rows > 6 ? 2 : 2.5;
  return rows * Math.max(15, rowMv * mmPerMv) + 2 * SQUARE_MM;
}

/** Spreads rows over a sheet, leaving room for the calibration pulse on the left, and `gutterMm` between columns. */
export function arrange(
  rows: Rows,
  { mmPerS, mmPerMv }: Scale,
  widthMm: number,
  heightMm: number,
  gutterMm = 0,
): Sheet {
  const marginMm = Math.max(gutterMm, PULSE_S * mmPerS + SQUARE_MM);
  const usedMm = Math.max(SQUARE_MM, widthMm - marginMm) + gutterMm;
  const pitchMm = wholeSquares((heightMm - 2 * SQUARE_MM) / rows.length);
  const firstMm = wholeSquares((heightMm - pitchMm * (rows.length - 1)) / 2 + SQUARE_MM);
  const strips = rows.flatMap((row, i) =>
    row.map((channel, column) => ({
      ...channel,
      leftMm: marginMm + (column * usedMm) / row.length,
      widthMm: Math.max(1, usedMm / row.length - gutterMm),
      topMm: firstMm + (i - 0.55) * pitchMm,
      heightMm: pitchMm,
      baselineMm: firstMm + i * pitchMm,
    })),
  );
  return { mmPerS, mmPerMv, widthMm, heightMm, strips };
}

export const spanMs = (strip: Strip, { mmPerS }: Scale): number => (1000 * strip.widthMm) / mmPerS;

/** What stands on the paper besides the traces, as an SVG path in mm: each row's pulse, and ticks where columns meet. */
export function marksPath(sheet: Sheet): string {
  const { strips, mmPerS } = sheet;
  const marks = strips.map(({ leftMm, baselineMm }, i) => {
    if (leftMm === strips[0].leftMm) {
      // As on a cart, the pulse of a row with two gains has a step.
      const last = strips.findLast((strip) => strip.baselineMm === baselineMm) ?? strips[i];
      const [high, low, half] = [gainOf(strips[i], sheet), gainOf(last, sheet), (PULSE_S * mmPerS) / 2];
      const top = high === low ? `h${2 * half}` : `h${half}v${high - low}h${half}`;
      return `M1 ${baselineMm}h1v${-high}${top}v${low}h1`;
    }
    const meets = leftMm - strips[i - 1].leftMm - strips[i - 1].widthMm < 1;
    return meets ? `M${leftMm} ${baselineMm - 4}v2.5m0 3v2.5` : '';
  });
  return marks.join('');
}

/** The grid's lines, `stepMm` apart, as an SVG path in mm. */
export function gridPath({ widthMm, heightMm }: Pick<Sheet, 'widthMm' | 'heightMm'>, stepMm: number): string {
  let path = '';
  for (let x = 0; x <= widthMm; x += stepMm) path += `M${x} 0V${heightMm}`;
  for (let y = 0; y <= heightMm; y += stepMm) path += `M0 ${y}H${widthMm}`;
  return path;
}
