import type { VNode } from 'preact';
import { CHOICES, type Preferences, prefer, preferences } from './preferences.js';

interface SelectProps<Value> {
  label: string;
  value: Value;
  values: readonly Value[];
  wording(value: NoInfer<Value>): string;
  onChange(value: NoInfer<Value>): void;
}

export function Select<Value extends string | number>(props: SelectProps<Value>): VNode {
  const { label, value, values, wording, onChange } = props;
  return (
    <select aria-label={label} onChange={({ currentTarget }) => onChange(values[currentTarget.selectedIndex])}>
      {values.map((each) => (
        <option key={each} value={each} selected={each === value}>
          {wording(each)}
        </option>
      ))}
    </select>
  );
}

const SETTINGS = {
  layout: ['Layout', (layout: string) => (layout === '3x4' ? '3×4 + rhythm' : layout.replace('x', '×'))],
  order: ['Lead order', (order: string) => (order === 'cabrera' ? 'Cabrera' : 'Standard')],
  mmPerS: ['Speed', (speed: string) => `${speed} mm/s`],
  mmPerMv: ['Gain', (gain: string) => `${gain} mm/mV`],
  rhythm: ['Rhythm lead', (lead: string) => `Rhythm ${lead}`],
} as const;

/** Chooses one of the display settings, which hold for every bed. */
export function Setting({ name }: { name: keyof typeof SETTINGS }): VNode {
  const [label, wording] = SETTINGS[name];
  return (
    <Select<Preferences[typeof name]>
      label={label}
      value={preferences()[name]}
      values={CHOICES[name]}
      wording={(value) => wording(String(value))}
      onChange={(value) => prefer({ [name]: value })}
    />
  );
}
