import { isLead, labelOf, type Tracing, type TracingChannel } from './tracing.js';

/** ISO/IEEE 11073 lead numbers, as DICOM lists them in CID 3001: measured, then derived where there is one. */
const NUMBERS: Record<string, readonly [number, number?]> = {
  I: [1, 31],
  II: [2, 32],
  III: [61, 111],
  aVR: [62, 112],
  aVL: [63, 113],
  aVF: [64, 114],
  V1: [3, 33],
  V2: [4, 34],
  V3: [5, 35],
  V4: [6, 36],
  V5: [7, 37],
  V6: [8, 38],
  X: [16],
  Y: [17],
  Z: [18],
  ES: [131],
  AS: [132],
  AI: [133],
};

interface LeadCode {
  /** 0 is an unspecified lead. */
  readonly number: number;
  readonly meaning: string;
  /** Says "derived" in words too, since not every list of the codes does. */
  readonly text: string;
}

export function leadCode(tracing: Tracing, channel: TracingChannel): LeadCode {
  const { name, role } = channel;
  const text = role === 'output' ? name : labelOf(channel);
  if (!isLead(tracing, channel)) return { number: 0, meaning: 'Unspecified lead', text };
  const [measured, derived] = NUMBERS[name];
  return role === 'derived' && derived
    ? { number: derived, meaning: `Derived Lead ${name}`, text }
    : { number: measured, meaning: `Lead ${name}`, text };
}
