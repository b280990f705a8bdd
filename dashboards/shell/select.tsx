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

/** Chooses one of a table's keys by its name. */
export function NamedSelect<Key extends string>({
  names,
  ...props
}: { names: Record<Key, string> } & Pick<SelectProps<Key>, 'label' | 'value' | 'onChange'>): VNode {
  return <Select {...props} values={Object.keys(names) as Key[]} wording={(key) => names[key]} />;
}

const SETTINGS = {
  layout: ['Layout', (layout: string) => layout.replace('x', '×')],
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

/** As carts write it: 10 mm/mV for the limb leads, and 5 for the chest leads. */
const SPLIT_GAIN = '10/5';

function LeadsGain(): VNode {
  const { mmPerMv, chestGain } = preferences();
  const [label, wording] = SETTINGS.mmPerMv;
  return (
    <Select<Preferences['mmPerMv'] | typeof SPLIT_GAIN>
      label={label}
      value={chestGain === 'half' ? SPLIT_GAIN : mmPerMv}
      values={[...CHOICES.mmPerMv, SPLIT_GAIN]}
      wording={(value) => wording(String(value))}
      onChange={(value) => prefer(value === SPLIT_GAIN ? { mmPerMv: 10, chestGain: 'half' } : { mmPerMv: value })}
    />
  );
}

/** All that can be set on a page of ECG. Inputs have no layout. */
export function PaperSettings({ hasLeads }: { hasLeads: boolean }): VNode {
  return (
    <div class="settings row">
      {hasLeads && <Setting name="layout" />}
      {hasLeads && <Setting name="order" />}
      <Setting name="mmPerS" />
      {hasLeads ? <LeadsGain /> : <Setting name="mmPerMv" />}
      {hasLeads && preferences().layout !== '12x1' && <Setting name="rhythm" />}
    </div>
  );
}
