import { canonicalName } from '../../calibration/lead-names.js';
import { because } from '../messages/causes.js';
import { HOLDS_ANNOTATIONS, isStatus, type Signal } from './format.js';
import { isSynthetic, labelOf, type Role, type SignalRecord, type Unit } from './record.js';
import { microvoltsPer } from './units.js';

/** One signal of a file, under the name by which users ask for it. */
export interface Channel {
  readonly column: number;
  readonly name: string;
  /** As the file spells it. */
  readonly label: string;
  readonly alias?: string;
  /** The name without its role. */
  readonly lead: string;
  readonly role: Role;
  /** µV for one unit of the file. Undefined where neither the file nor the user says. */
  readonly scale?: number;
  /** Where it clips. */
  readonly rangeUv?: readonly [number, number];
  readonly problem?: string;
}

export const RENAMING = 'To read a channel under another name, pass --pick NAME=CHANNEL.';

const ROLE_SUFFIX = /^(.+)[ _](derived|output|reference)$/i;

/** Shimmer's Consensys wraps a channel's name as `Shimmer_0000_ECG_LA-RA_24BIT_CAL`. */
const SHIMMER_NAME = /^(?:.*[_ ])?ECG[_ ](.+)_(?:16|24)BIT(?:_CAL)?$/i;
const EINTHOVEN = new Map([
  ['LA-RA', 'I'],
  ['LL-RA', 'II'],
  ['LL-LA', 'III'],
]);

function leadOf(label: string): string {
  const name = SHIMMER_NAME.exec(label)?.[1] ?? label;
  return EINTHOVEN.get(name.toUpperCase()) ?? canonicalName(name);
}

function splitRole(label: string): { lead: string; role: Role } {
  const [, lead = label, role = 'measured'] = ROLE_SUFFIX.exec(label.trim()) ?? [];
  return { lead: leadOf(lead), role: role.toLowerCase() as Role };
}

const withRole = ({ lead, role }: { lead: string; role: Role }): string => labelOf({ name: lead, role });

const keyOf = (name: string): string => withRole(splitRole(name)).normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');

const quoted = (argument: string): string => (/^[\w=.-]+$/.test(argument) ? argument : JSON.stringify(argument));

/** A range that is not centred on zero was probably fitted to the samples, and then its ends are no sign of clipping. */
function railsOf({ range: [low, high] = [0, 0] }: Signal, scale = 0): Channel['rangeUv'] {
  const endUv = scale * Math.abs(high);
  return endUv > 0 && Math.abs(low / high + 1) < 0.01 ? [-endUv, endUv] : undefined;
}

/** Finds the channels of one file by any spelling of their names. */
export class ChannelTable {
  readonly #path: string;
  readonly #channels: readonly Channel[];

  constructor(path: string, signals: readonly Signal[], unit: Unit | undefined) {
    this.#path = path;
    const parts = signals.map(({ label }) => splitRole(label));
    const measured = new Set(parts.filter(({ role }) => role === 'measured').map(({ lead }) => lead));
    // If one input is named like an output, all outputs keep their suffix, so that the two sets are never mixed.
    const collides = parts.some(({ lead, role }) => isSynthetic(role) && measured.has(lead));
    const names = parts.map((part) => (collides || part.role === 'reference' ? withRole(part) : part.lead));
    this.#channels = signals.map((signal, column) => {
      const scale = isStatus(names[column]) ? 1 : microvoltsPer(signal.unit || (unit ?? ''));
      const noVoltage = signal.unit && !scale ? `is in ${signal.unit}, which is no voltage` : undefined;
      const twins = names.flatMap((name, other) => (name === names[column] ? [other] : []));
      const name = twins.length > 1 ? `${names[column]}#${twins.indexOf(column) + 1}` : names[column];
      const doubt = signal.doubt && `${signal.doubt}. If it holds an ECG, pass --pick ${quoted(`ECG=${name}`)}`;
      const problem = signal.problem ?? noVoltage ?? doubt;
      const { label, alias } = signal;
      return { column, name, label, alias, ...parts[column], scale, rangeUv: railsOf(signal, scale), problem };
    });
  }

  get voltages(): string[] {
    return this.#channels.filter(({ name, problem }) => !isStatus(name) && !problem).map(({ name }) => name);
  }

  /** A sentence for each channel that cannot be read. */
  get leftOut(): string[] {
    const unread = this.#channels.filter(({ problem }) => problem && problem !== HOLDS_ANNOTATIONS);
    return unread.map(({ name, problem }) => `${name} ${problem}.`);
  }

  has(input: string): boolean {
    return this.#terms(input)?.every(({ problem }) => !problem) ?? false;
  }

  /** The channel, or the two of a difference. Throws if there is none. */
  find(input: string): Channel[] {
    const terms = this.#terms(input);
    if (!terms) throw new Error(this.#absence(input));
    return terms;
  }

  /** As `find`, and throws if a channel cannot be given in µV. */
  resolve(input: string): (Channel & { scale: number })[] {
    return this.find(input).map((channel) => {
      const { name, problem, scale } = channel;
      if (problem) throw new Error(`${this.#path}: ${name} ${problem}.`);
      if (scale) return { ...channel, scale };
      throw new Error(
        `${this.#path} does not state the unit of ${name}. Pass --unit uV, --unit mV or --unit V.`,
        because({ kind: 'unit-unknown' }),
      );
    });
  }

  #absence(input: string): string {
    const twins = this.#channels.filter(({ name }) => [input, ...input.split('-')].some((part) => isTwin(name, part)));
    if (twins.length > 0) {
      const names = twins.map(({ name }) => name).join(', ');
      return `${this.#path} has several channels named ${twins[0].lead}. Rename them, or choose from ${names}.`;
    }
    const { voltages } = this;
    const more = voltages.length > 30 ? ` and ${voltages.length - 30} more` : '';
    return `${this.#path} has no channel ${input}. It has ${voltages.slice(0, 30).join(', ') || 'no voltages'}${more}. ${RENAMING}`;
  }

  #named(text: string): Channel | undefined {
    const key = keyOf(text);
    return (
      this.#channels.find(({ name }) => name === text) ??
      this.#channels.find((channel) => keyOf(channel.name) === key) ??
      this.#channels.find(({ label }) => label === text && SHIMMER_NAME.test(label)) ??
      this.#channels.find((channel) => channel.role !== 'measured' && keyOf(withRole(channel)) === key) ??
      this.#channels.find(({ alias }) => alias !== undefined && keyOf(alias) === key)
    );
  }

  #terms(input: string): Channel[] | undefined {
    const whole = this.#named(input);
    if (whole) return [whole];
    // A name may hold a hyphen itself, so each one is tried as the minus sign.
    for (const { index } of input.matchAll(/[-−–]/g)) {
      const [plus, minus] = [this.#named(input.slice(0, index)), this.#named(input.slice(index + 1))];
      if (plus && minus) return [plus, minus];
    }
    return undefined;
  }
}

/** The channels that may serve as a reference, by the lead that each stands for. None of them was synthesized. */
export function measuredLeads(record: SignalRecord): Map<string, string> {
  const inRole = (role: Role): string[] => record.channels.filter((channel) => record.describe(channel).role === role);
  const reference = inRole('reference');
  const channels = reference.length > 0 ? reference : inRole('measured');
  return new Map(channels.map((channel) => [record.describe(channel).name, channel]));
}

function isTwin(name: string, wanted: string): boolean {
  return /#\d+$/.test(name) && keyOf(name.replace(/#\d+$/, '')) === keyOf(wanted);
}
