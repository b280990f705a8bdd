import { TWELVE_LEADS } from '../../calibration/leads.js';
import { LAYOUTS } from '../paper/sheet.js';

const KEY = 'leadgate.preferences.v1';

/** Sent on the window when the user has chosen something. */
export const PREFERENCE_EVENT = 'leadgate-preference';

export const CHOICES = {
  theme: ['light', 'dark'],
  layout: LAYOUTS,
  order: ['standard', 'cabrera'],
  mmPerS: [25, 50],
  mmPerMv: [5, 10, 20],
  chestGain: ['full', 'half'],
  rhythm: TWELVE_LEADS,
  sound: ['off', 'on'],
} as const;

export type Preferences = { readonly [Name in keyof typeof CHOICES]: (typeof CHOICES)[Name][number] };

const prefersDark = matchMedia('(prefers-color-scheme: dark)');
const isNarrow = matchMedia('(max-width: 700px)');
let chosen = load();
let systemTheme: Preferences['theme'] = 'light';

function load(): Partial<Preferences> {
  try {
    const stored = JSON.parse(localStorage.getItem(KEY) ?? '{}');
    const valid = Object.entries(CHOICES).filter(([name, values]) => values.some((value) => value === stored[name]));
    return Object.fromEntries(valid.map(([name]) => [name, stored[name]]));
  } catch {
    return {};
  }
}

/** What the user chose in this browser; for the rest, what suits the screen. */
export function preferences(): Preferences {
  return {
    theme: systemTheme,
    layout: isNarrow.matches ? '6x2' : '3x4',
    order: 'standard',
    mmPerS: 25,
    mmPerMv: 10,
    chestGain: 'full',
    rhythm: 'II',
    sound: 'off',
    ...chosen,
  };
}

/** The system's theme is read only here, so that a canvas never takes its inks from the theme that is going. */
export function applyTheme(): void {
  systemTheme = prefersDark.matches ? 'dark' : 'light';
  document.documentElement.dataset.theme = preferences().theme;
}

export function prefer(change: Partial<Preferences>): void {
  // Half gain for the chest leads is part of the one gain that it was chosen with.
  chosen = { ...chosen, ...(change.mmPerMv && { chestGain: 'full' }), ...change };
  dispatchEvent(new Event(PREFERENCE_EVENT));
  try {
    localStorage.setItem(KEY, JSON.stringify(chosen));
  } catch {
    // Where storage is turned off, a choice lasts until the page is closed.
  }
}
