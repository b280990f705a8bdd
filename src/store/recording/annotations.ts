import type { PatientEvent } from '../../messages/monitoring.js';

/**
 * An event's text in a recording or an export. A mark says that it is one, so that what a user types never passes for
 * one of our own annotations. Changes of the stay are left out: they name subjects that may since have been corrected.
 * So are the commands that say nothing of the signal.
 */
export function annotationOf({ type, text }: PatientEvent): string | undefined {
  if (type === 'stay-changed' || type === 'command') return undefined;
  return type === 'mark' ? `Mark: ${text}` : text;
}
