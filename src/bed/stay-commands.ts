import type { Command } from '../messages/commands.js';
import type { Stay, StayParts } from './stay.js';
import { changedLimits } from './stay-settings.js';

type OfTheBed = 'acknowledge' | 'admit' | 'end-stay' | 'provoke' | 'replace-device' | 'take-reference';
type StayCommand = Exclude<Command, { command: OfTheBed }>;

type CommandParts = Pick<StayParts, 'patient' | 'stays' | 'log'>;

export interface Wearer {
  readonly subject: string;
  readonly name?: string;
}

export const wearerOf = ({ subject, name }: Wearer): Wearer => ({ subject, name: name || undefined });

/** The wish for a calibration outlasts a restart. Where the disk refuses it, it holds until then. */
async function recalibrate({ calibration }: Stay, on: boolean, { stays, log }: CommandParts): Promise<void> {
  if (on) calibration.request();
  else calibration.cancel();
  await (on ? stays.requestCalibration() : stays.cancelCalibration()).catch(({ message }) => log.warn(message));
}

/** Carries out a command that needs a wearer, and nothing of the bed's. */
export async function carryOutIn(stay: Stay, command: StayCommand, by: string, parts: CommandParts): Promise<void> {
  switch (command.command) {
    case 'recalibrate':
      return recalibrate(stay, command.on ?? true, parts);
    case 'refit':
      return stay.calibration.refit(command.inputs);
    case 'mark':
      // It is nothing but its event.
      return;
    case 'amend':
      return stay.amend(wearerOf(command));
    case 'confirm-wearer':
      return stay.confirmWearer();
    case 'confirm-wiring':
      return stay.amend({ wiringCheckedFor: stay.calibration.standing.withWiringWarning().createdAt });
    case 'set-limits':
      return stay.amend({ limits: changedLimits(parts.patient, parts.stays, command.limits) });
    case 'set-recording':
      return stay.amend({ recording: command.on });
    case 'standby':
      if (command.on === false) return stay.standby.end();
      if (command.minutes === undefined) throw new Error('A standby needs "minutes", or "on": false to end it.');
      return stay.beginStandby(command.minutes, by);
    default:
      return command satisfies never;
  }
}
