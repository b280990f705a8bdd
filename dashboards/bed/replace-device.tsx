import { createContext, type VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { Alert } from '../../src/messages/monitoring.js';
import type { SpareListing } from '../../src/messages/spares.js';
import type { DeviceStatus } from '../../src/messages/status.js';
import { type Bed, hasEnded } from '../live/bed.js';
import { bedUrl } from '../live/http.js';
import type { Refusal } from '../live/ward.js';
import { useAnswer } from '../shell/answer.js';
import { Badge, DEVICE_STATES } from '../shell/badges.js';
import { Button } from '../shell/controls.js';
import { FormDialog } from '../shell/form-dialog.js';
import { useWard } from '../shell/hooks.js';
import { isolated } from '../shell/words.js';
import type { DialogProps } from './stay-dialogs.js';

/** A spare that is switched on while the dialog is open shows within this time. */
const REFRESH_MS = 1500;

/** Opens the dialog for a device. The bed's page holds it, as the alert that it was opened from may end meanwhile. */
export const ReplaceContext = createContext<(device: string) => void>(() => {});

/** The device that an alert is about, or whose channel it is about. */
export function deviceOf({ status }: Bed, alert: Alert): DeviceStatus | undefined {
  if (hasEnded(alert)) return undefined;
  const named = status.devices.find(({ name }) => name === alert.subject);
  return named ?? status.devices.find(({ channels }) => channels.some(({ name }) => name === alert.subject));
}

/** Shown only where the ward has a spare that fits. */
export function ReplaceButton({ bed, device }: { bed: Bed; device: DeviceStatus | undefined }): VNode | null {
  const ward = useWard();
  const replace = useContext(ReplaceContext);
  if (!device?.replaceable) return null;
  return (
    <Button disabled={!ward.canCommand(bed)} onClick={() => replace(device.name)}>
      Replace {device.name}…
    </Button>
  );
}

function SpareChoice({
  spare,
  fits,
  isChosen,
  onChoose,
}: {
  spare: SpareListing;
  fits: boolean;
  isChosen: boolean;
  onChoose(): void;
}): VNode {
  const { name, state, batteryPercent } = spare;
  const [tone, text] =
    state === 'streaming' ? (['good', 'Ready'] as const) : (DEVICE_STATES[state] ?? ['quiet', state]);
  // The last charge of a device that is away may be hours old.
  const battery =
    state === 'streaming' && batteryPercent !== null ? `Battery ${batteryPercent.toFixed(0)} %` : 'Battery not known';
  return (
    <label class="row">
      <input type="radio" name="spare" disabled={!fits} checked={isChosen} onChange={onChoose} />
      <span class="grow">
        <bdi>{name}</bdi>
        <small>{fits ? battery : 'Does not fit: it has other channels'}</small>
      </span>
      {fits && <Badge tone={tone} text={text} />}
    </label>
  );
}

export function ReplaceDialog({ bed, device, onClose }: DialogProps & { device: string }): VNode {
  const ward = useWard();
  const { value, error, isCurrent } = useAnswer<SpareListing[]>(
    bedUrl(bed.gateway, bed.id, 'spares'),
    () => REFRESH_MS,
  );
  const [name, setName] = useState<string>();
  const listed = value && !error ? value : [];
  // Another bed may have taken it since it was chosen.
  const chosen = listed.find((spare) => spare.name === name);
  const submit = (): Promise<Refusal> | undefined =>
    chosen &&
    ward.command(
      bed,
      { command: 'replace-device', device, with: chosen.name },
      `${isolated(chosen.name)} has taken the place of ${isolated(device)}.`,
    );
  return (
    <FormDialog title={`Replace ${device}`} action="Replace" isInvalid={!chosen} onSubmit={submit} onClose={onClose}>
      <p>
        Put the spare on <bdi>{bed.name}</bdi>, where {device} was. The gateway checks that it is on this wearer
        {bed.calibration && ', and refits the leads by itself in about half a minute'}.
      </p>
      <fieldset class="choices" aria-busy={!isCurrent}>
        <legend>Spares</legend>
        {listed.map((spare) => (
          <SpareChoice
            key={spare.name}
            spare={spare}
            fits={spare.fits.includes(device)}
            isChosen={spare === chosen}
            onChoose={() => setName(spare.name)}
          />
        ))}
        {error && <p class="problem">{error}</p>}
      </fieldset>
      {chosen && chosen.state !== 'streaming' && (
        <p role="status">It is not connected. Switch it on, or {device} will have no signal.</p>
      )}
    </FormDialog>
  );
}
