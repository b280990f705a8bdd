import type { VNode } from 'preact';
import type { Provocation } from '../../src/messages/status.js';
import type { Bed } from '../live/bed.js';
import { useWard } from '../shell/hooks.js';
import { Icon } from '../shell/icon.js';

const CONTROLS: readonly (readonly [Provocation, string])[] = [
  ['ventricular-beat', 'Ventricular beat'],
  ['st-shift', 'ST shift'],
  ['loose-patch', 'Loose patch'],
  ['moved-patch', 'Moved patch'],
  ['reference', 'Attach reference'],
];

export function DemoPanel({ bed }: { bed: Bed }): VNode | null {
  const ward = useWard();
  const { demo } = bed.status;
  if (!demo) return null;
  return (
    <section class="panel">
      <h2>
        Demo <small>provoke, and watch it react</small>
      </h2>
      <div class="buttons">
        {CONTROLS.filter(([what]) => what in demo).map(([what, name]) => {
          // A beat happens once; the rest last until they are switched off.
          const isOn = what === 'ventricular-beat' ? undefined : demo[what];
          return (
            <button
              key={what}
              type="button"
              aria-pressed={isOn}
              disabled={!ward.canCommand(bed)}
              onClick={() => ward.command(bed, { command: 'provoke', what, on: !isOn })}
            >
              {isOn && <Icon name="check" />}
              {name}
            </button>
          );
        })}
      </div>
    </section>
  );
}
