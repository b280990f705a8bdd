import { TWELVE_LEADS } from './leads.js';

const STANDARD = [...TWELVE_LEADS, 'X', 'Y', 'Z', 'ES', 'AS', 'AI'];

const SPELLINGS = new Map<string, string>([
  ...STANDARD.map((name): [string, string] => [name.toLowerCase(), name]),
  ['vx', 'X'],
  ['vy', 'Y'],
  ['vz', 'Z'],
]);

const PREFIXES = /^(?:(?:ecg|ekg|lead|frank)[\s_.:-]*)+/;
const SUFFIXES = /(?:[\s_]+(?:ecg|ekg|lead))+$/;

/** The standard spelling of a lead: `avr`, `Lead II`, `ECG V1` and `vx` give `aVR`, `II`, `V1` and `X`. Other names are only trimmed. */
export function canonicalName(text: string): string {
  const bare = text.normalize('NFKC').trim().toLowerCase().replace(PREFIXES, '').replace(SUFFIXES, '');
  return SPELLINGS.get(bare.replace(/^(a?)[\s_]?v[\s_]?/, '$1v')) ?? text.trim();
}

/** Whether a name, in its standard spelling, is one of the 12 leads, a Frank lead or an EASI lead. */
export function isStandardLead(name: string): boolean {
  return STANDARD.includes(name);
}
