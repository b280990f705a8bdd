import type { RangeFault } from '../../../calibration/beats/findings.js';
import { technical } from '../../../calibration/technical.js';
import type { Contact } from '../../messages/monitoring.js';
import type { AlertLimits } from './alert-limits.js';
import type { AlertFacts, Finding, IsActive } from './alert-rules.js';

/** The days of room left for recording at which its alert starts and ends. */
const DAYS_AHEAD = { start: 1, end: 1.1 };
/** Markedly worse is this much emptier. */
const EMPTIER_PERCENT = 10;
/** How far back within its limit the charge must come to end the alert. */
const BATTERY_MARGIN_PERCENT = 5;
/** The devices of a wearer who returns reconnect one by one. */
const STRAGGLER_S = 15;

const CONTACT_FAULTS: Readonly<Record<Exclude<Contact, 'good'>, { what: string; afterS: number }>> = {
  flat: { what: 'is flat. Check its electrodes.', afterS: 2 },
  clipped: { what: 'is at the end of its range. Check its electrodes, then its gain.', afterS: 2 },
  // Longer than a silent link takes to be noticed, so that a lost device raises one alert.
  absent: { what: 'gives no signal. Check its electrodes.', afterS: 4 },
  noisy: { what: 'is too noisy to show a heartbeat. Check its electrodes.', afterS: 4 },
  mains: { what: 'shows mains hum and no heartbeat. Check its electrodes.', afterS: 4 },
};

function rangeFinding({ channel: subject, kind, spanUv }: RangeFault): Finding {
  if (kind === 'clipped-tips') {
    const text = `The tips of the beats in ${subject} are cut off. Lower its gain, or place its electrodes closer together.`;
    return { kind: 'clipping', subject, priority: 'low', afterS: 0, text };
  }
  const size = kind === 'too-small' ? `only ${spanUv.toPrecision(2)} µV` : `${Math.round(spanUv / 1000)} mV`;
  const text = `${subject} spans ${size}, unlike any ECG. Have its scale checked, and check its electrodes. ${technical('uvPerCount, or the unit')}`;
  // One span can be an electrode being put on; and sooner than a flat channel's alert, which it replaces.
  return { kind: 'wrong-scale', subject, priority: 'medium', afterS: kind === 'too-small' ? 0 : 5, text };
}

/** Each link takes its own time to be given up, but the samples of all stop together. */
const isOutOfRange = ({ devices, contacts }: AlertFacts): boolean =>
  devices.length > 1 && devices.some(({ lost }) => lost) && contacts.every(({ contact }) => contact === 'absent');

/** A wearer who walks out of range has one alert, and not one for each device. */
function linkFindings(facts: AlertFacts, isActive: IsActive): Finding[] {
  const lost = facts.devices.filter((device) => device.lost);
  const ofAll: Finding = {
    kind: 'device-lost',
    priority: 'medium',
    afterS: 1,
    text: `All ${facts.devices.length} devices are lost. The wearer may be out of range; if not, check their power and their link.`,
  };
  if (isOutOfRange(facts)) return [ofAll];
  const isReturning = isActive('device-lost') && lost.some(({ name }) => !isActive('device-lost', name));
  const ofEach = lost.map(({ name, detail }) => ({
    ...ofAll,
    subject: name,
    afterS: isReturning ? STRAGGLER_S : ofAll.afterS,
    text: `${name} is lost. Check its power and its link.${detail ? ` ${technical(detail)}` : ''}`,
  }));
  return isReturning ? [ofAll, ...ofEach] : ofEach;
}

export function equipmentFindings(facts: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const isLost = (name: string): boolean => facts.devices.some(({ lost, channels }) => lost && channels.includes(name));
  const faults = facts.faults.filter(({ channel }) => !isLost(channel));
  const findings = [...faults.map(rangeFinding), ...linkFindings(facts, isActive)];
  for (const [channel, { name: subject, contact }] of facts.contacts.entries()) {
    if (contact === 'good' || isLost(subject) || (contact === 'absent' && isOutOfRange(facts))) continue;
    if (contact === 'flat' && faults.some(({ channel, kind }) => channel === subject && kind === 'too-small')) continue;
    const showsBeats = facts.heart.rateBpm !== null && facts.heart.showsBeats[channel];
    if ((contact === 'noisy' || contact === 'mains') && showsBeats) continue;
    const { what, afterS } = CONTACT_FAULTS[contact];
    findings.push({ kind: 'lead-off', subject, priority: 'medium', afterS, text: `${subject} ${what}` });
  }
  for (const { name: subject, batteryPercent } of facts.devices) {
    const percent = batteryPercent ?? 100;
    const marginPercent = isActive('battery-low', subject) ? BATTERY_MARGIN_PERCENT : 0;
    if (limits.batteryPercent !== null && percent <= limits.batteryPercent + marginPercent) {
      const text = `The battery of ${subject} fell to ${percent} %. Charge or replace it.`;
      findings.push({
        kind: 'battery-low',
        subject,
        priority: 'low',
        afterS: 0,
        severity: -percent / EMPTIER_PERCENT,
        text,
      });
    }
  }
  if (facts.recordingFault) {
    findings.push({ kind: 'recording-failed', priority: 'medium', afterS: 0, text: facts.recordingFault });
  } else if (
    (facts.recordingDaysLeft ?? Infinity) < (isActive('recording-ending') ? DAYS_AHEAD.end : DAYS_AHEAD.start)
  ) {
    const text =
      "There is room to record for less than a day. Ask whoever looks after the gateway's disk to make more.";
    findings.push({ kind: 'recording-ending', priority: 'low', afterS: 0, text });
  }
  return findings;
}
