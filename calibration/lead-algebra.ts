/**
 * Which channels follow exactly from which. Every known name is a weighted sum of electrode potentials, so one
 * elimination answers it for all lead systems: III from I and II, AI from AS and IS, X from Frank's seven.
 */

import { canonicalName } from './lead-names.js';

/** Electrode to weight. */
type Potentials = ReadonlyMap<string, number>;

const ZERO = 1e-9;
const WILSON = { RA: -1 / 3, LA: -1 / 3, LL: -1 / 3 };

const LEADS = new Map(
  Object.entries<Record<string, number>>({
    I: { LA: 1, RA: -1 },
    II: { LL: 1, RA: -1 },
    III: { LL: 1, LA: -1 },
    aVR: { RA: 1, LA: -0.5, LL: -0.5 },
    aVL: { LA: 1, RA: -0.5, LL: -0.5 },
    aVF: { LL: 1, RA: -0.5, LA: -0.5 },
    // Frank's resistor network (Circulation 1956;13:737).
    X: { A: 0.61, C: 0.171, I: -0.781 },
    Y: { M: 0.345, F: 0.655, H: -1 },
    Z: { A: 0.133, C: -0.231, E: -0.374, I: -0.264, M: 0.736 },
  }),
);

const isChest = (name: string): boolean => /^V[1-6]$/.test(name);
const isElectrode = (name: string): boolean => /^(RA|LA|LL|C[1-6]|[EASCMFH])$/.test(name);

/** Two names have two meanings: I is a lead or an EASI electrode, and V1 a lead or the electrode under it. */
function potentialsOf(name: string, among: readonly string[], channels: readonly string[]): Potentials {
  const has = (pattern: RegExp): boolean => among.some((other) => pattern.test(other));
  if (name === 'I' && has(/^[EAS]$/) && !has(/^(II|III|aV[RLF])$/)) return new Map([['I', 1]]);
  if (isChest(name)) {
    const besideLimbElectrodes = has(/^RA$/) && has(/^LA$/) && has(/^LL$/);
    return new Map(Object.entries({ [`C${name[1]}`]: 1, ...(besideLimbElectrodes ? {} : WILSON) }));
  }
  const lead = LEADS.get(name);
  if (lead) return new Map(Object.entries(lead));

  const parts = /^[EASI]{2}$/.test(name) ? [...name] : name.split('-');
  const isKnown = (part: string): boolean =>
    isElectrode(part) || isChest(part) || LEADS.has(part) || channels.includes(part);
  if (parts.length !== 2 || !parts.every(isKnown)) return new Map([[name, 1]]);
  const context = parts.some(isElectrode) ? [...parts, 'RA', 'LA', 'LL'] : among;
  const [plus, minus] = parts.map((part) => potentialsOf(part, context, channels));
  return addScaled(plus, minus, -1);
}

function standardSpelling(name: string): string {
  const spell = (part: string): string => (isElectrode(part.toUpperCase()) ? part.toUpperCase() : canonicalName(part));
  return name.split('-').map(spell).join('-');
}

function meaningsOf(names: readonly string[], channels: readonly string[] = names): Potentials[] {
  const [among, known] = [names, channels].map((list) => list.map(standardSpelling));
  return among.map((name) => potentialsOf(name, among, known));
}

function addScaled<Key>(a: ReadonlyMap<Key, number>, b: ReadonlyMap<Key, number>, scale: number): Map<Key, number> {
  const sum = new Map(a);
  for (const [key, weight] of b) {
    const value = (sum.get(key) ?? 0) + scale * weight;
    if (Math.abs(value) < ZERO) sum.delete(key);
    else sum.set(key, value);
  }
  return sum;
}

/** Holds `potentials + Σ weight × channel` constant while the potentials are eliminated. */
interface Equation {
  readonly potentials: Potentials;
  readonly channels: ReadonlyMap<number, number>;
}

function eliminate(start: Equation, basis: readonly Equation[]): Equation {
  return basis.reduce((equation, row) => {
    const [[pivot, size]] = row.potentials;
    const scale = -(equation.potentials.get(pivot) ?? 0) / size;
    return {
      potentials: addScaled(equation.potentials, row.potentials, scale),
      channels: addScaled(equation.channels, row.channels, scale),
    };
  }, start);
}

/** Gaussian elimination. Of channels that depend on one another, the first are kept. */
function basisOf(meanings: readonly Potentials[]): { basis: Equation[]; kept: number[] } {
  const basis: Equation[] = [];
  const kept: number[] = [];
  meanings.forEach((potentials, channel) => {
    const rest = eliminate({ potentials, channels: new Map([[channel, -1]]) }, basis);
    if (rest.potentials.size === 0) return;
    basis.push(rest);
    kept.push(channel);
  });
  return { basis, kept };
}

/** For each wanted name, its weights on `channels`, or undefined where they do not hold it. */
export function express(wanted: readonly string[], channels: readonly string[]): (number[] | undefined)[] {
  const meanings = meaningsOf(channels);
  const { basis } = basisOf(meanings);
  return meaningsOf(wanted, channels).map((potentials) => {
    const same = meanings.findIndex((meaning) => addScaled(meaning, potentials, -1).size === 0);
    if (same >= 0) return channels.map((_, channel) => Number(channel === same));
    const rest = eliminate({ potentials, channels: new Map() }, basis);
    return rest.potentials.size > 0 ? undefined : channels.map((_, channel) => rest.channels.get(channel) ?? 0);
  });
}

/** The channels that do not follow from those before them. */
export function independentOf(channels: readonly string[]): string[] {
  const { kept } = basisOf(meaningsOf(channels));
  return kept.map((channel) => channels[channel]);
}

export function holdsAll(channels: readonly string[], wanted: readonly string[]): boolean {
  return express(wanted, channels).every((weights) => weights !== undefined);
}
