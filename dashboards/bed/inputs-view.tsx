import type { VNode } from 'preact';
import type { DeviceStatus } from '../../src/messages/status.js';
import { type Bed, inputsOf, isIdle } from '../live/bed.js';
import { sweepOf } from '../paper/painter.js';
import { Paper, type Veil, veilOf } from '../paper/paper.js';
import { Badge, ContactBadge, DEVICE_STATES } from '../shell/badges.js';
import { useWaveform } from '../shell/hooks.js';
import { Facts, ForTechnician } from '../shell/parts.js';
import { Setting } from '../shell/select.js';
import { ReplaceButton } from './replace-device.js';
import { INPUT_FILTER_WORDS, inputRows } from './still.js';

/** Why no inputs are moving, if none are. */
export function inputsVeil(bed: Bed): Veil | undefined {
  return (
    veilOf(bed.lapse('inputs')) ?? (isIdle(bed.status) ? { title: 'No inputs', detail: bed.status.detail } : undefined)
  );
}

export function InputsView({ bed }: { bed: Bed }): VNode {
  const { inputs } = bed.feeds;
  const { devices, delayMs } = bed.status;
  useWaveform(bed, 'inputs', bed.hasInputs);
  const configured = inputsOf(bed.status);
  return (
    <>
      {bed.hasInputs && (
        <>
          <div class="toolbar">
            <Setting name="mmPerS" />
            <Setting name="mmPerMv" />
            <span class="muted">{INPUT_FILTER_WORDS}.</span>
          </div>
          <Paper
            description={`Raw inputs ${configured.map(({ name }) => name).join(', ')}`}
            rows={inputRows(bed.status)}
            scene={sweepOf(inputs)}
            note={({ channel }) => {
              const contact = configured.find(({ name }) => name === channel)?.contact;
              return contact && contact !== 'good' && <ContactBadge name="" contact={contact} />;
            }}
            veil={inputsVeil(bed)}
          />
        </>
      )}
      <ul class="devices cards" aria-label="Devices">
        {devices.map((device) => (
          <Device key={device.name} bed={bed} device={device} />
        ))}
      </ul>
      <p class="wrap caption">The gateway sends a frame {delayMs.toFixed(0)} ms after its last sample is taken.</p>
    </>
  );
}

function Device({ bed, device }: { bed: Bed; device: DeviceStatus }): VNode {
  const isKnown = !bed.outage();
  const { name, driver, role, channels, batteryPercent, measuredRateHz, nominalRateHz } = device;
  const [tone, text] = isKnown ? DEVICE_STATES[device.state] : (['quiet', 'Unknown'] as const);
  const facts = {
    Battery: batteryPercent === null ? '–' : `${batteryPercent.toFixed(0)} %`,
    Loss: `${device.lossPercent.toFixed(1)} %`,
    'Lost samples': device.lostSamples,
    'Bad packets': device.rejectedPackets,
    Reconnects: device.reconnects,
    Rate: `${measuredRateHz?.toFixed(2) ?? '–'} / ${nominalRateHz} Hz`,
    'Link delay': `${(Math.round(10 * device.offsetMs) / 10).toFixed(1)} ms`,
  };
  return (
    <li class="panel">
      <h2 class="row">
        <span class="cut">{name}</span> <Badge tone={tone} text={text} />
      </h2>
      <p class="hint">
        {device.spare && (
          <b>
            <bdi>{device.spare}</bdi> ·{' '}
          </b>
        )}
        {driver} · {role}
      </p>
      {isKnown && device.state === 'streaming' && (
        <p class="wrap">
          {channels.map((channel) => (
            <ContactBadge key={channel.name} {...channel} />
          ))}
        </p>
      )}
      {isKnown && <Facts of={facts} />}
      {device.warning && <Badge tone="warn" text="Have this device checked" />}
      <ForTechnician>{[device.detail, device.warning].filter(Boolean).join(' ')}</ForTechnician>
      <ReplaceButton bed={bed} device={device} />
    </li>
  );
}
