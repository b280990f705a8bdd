import { alsoInBeds } from '../messages/caveats.js';
import type { Command } from '../messages/commands.js';
import { limitChanges } from '../messages/limit-words.js';
import type { PatientStatus } from '../messages/status.js';
import { deviceIndex } from './devices.js';
import type { EventBody } from './events.js';

/** A bed on either side of a command that was carried out. */
export interface Outcome {
  readonly before: PatientStatus;
  readonly after: PatientStatus;
  /** The other beds in which the subject has a stay. One person may wear two sets of devices, so that is only a warning. */
  readonly otherBeds: readonly string[];
}

const onOrOff = (on: boolean): string => (on ? 'on' : 'off');

function wearerWords({ before: { subject: was }, after: { subject }, otherBeds }: Outcome): string {
  const change = was === undefined ? 'Admitted:' : was === subject ? 'Name changed:' : `Corrected: ${was} is`;
  return [`${change} subject ${subject}.`, ...(otherBeds.length > 0 ? [alsoInBeds(otherBeds)] : [])].join(' ');
}

/** The event that a command leaves, with its sender. Only an acknowledgement may have none, as each alert has its own. */
export function commandEvent(command: Command, outcome: Outcome, by: string): EventBody | undefined {
  const { before, after } = outcome;
  const plain = (text: string): EventBody => ({ type: 'command', command: command.command, text, by });
  const changed = (text: string): EventBody & { type: 'stay-changed' } => ({ type: 'stay-changed', text, by });
  switch (command.command) {
    case 'acknowledge': {
      const meant = [...before.alerts, ...before.endedAlerts].filter(({ id }) => (command.alert ?? id) === id);
      return meant.some(({ acknowledged }) => !acknowledged)
        ? undefined
        : plain('Acknowledged, with no alert waiting for it.');
    }
    case 'recalibrate':
      return plain(`A new calibration was ${command.on === false ? 'cancelled' : 'asked for'}.`);
    case 'refit':
      return plain(
        `A refit was asked for${command.inputs?.length ? `, with ${command.inputs.join(', ')} moved` : ''}.`,
      );
    case 'take-reference':
      return plain(`The ward's reference was ${command.on ? 'brought to this bed, to calibrate' : 'released'}.`);
    case 'provoke':
      return plain(`Simulation: ${command.what.replaceAll('-', ' ')} ${onOrOff(command.on)}.`);
    case 'mark':
      return { type: 'mark', text: command.text, by };
    case 'admit':
    case 'amend':
      return changed(wearerWords(outcome));
    case 'confirm-wearer':
      return { ...changed('Confirmed: the devices are on this wearer.'), wearerConfirmed: true };
    case 'confirm-wiring':
      return changed("Confirmed: the reference's wiring was checked and is right.");
    case 'set-limits':
      return changed(`Alert limits: ${limitChanges(before.limits ?? {}, after.limits ?? {}) || 'unchanged'}.`);
    case 'set-recording':
      return changed(`Recording was switched ${onOrOff(command.on)}.`);
    case 'standby': {
      if (command.on === false) return { type: 'standby', on: false, by, text: 'Standby was ended.' };
      const text = `Standby for up to ${command.minutes} min, with no equipment alerts until the signal returns.`;
      return { type: 'standby', on: true, minutes: command.minutes, by, text };
    }
    case 'replace-device': {
      const was = before.devices[deviceIndex(before.devices, command.device)];
      const text = `${was.name}${was.spare ? ` (${was.spare})` : ''} was replaced with ${command.with}.`;
      return { type: 'device-replaced', device: was.name, with: command.with, by, text };
    }
    case 'end-stay':
      if (before.state === 'ended') return plain('The stay had ended already.');
      return { type: 'stay-ended', by, text: 'The stay has ended. Its calibration will not be used again.' };
  }
}
