import { InvalidArgumentError, Option } from 'commander';
import { FILTER_NAMES, type FilterName } from '../messages/frames.js';
import type { FilterSettings } from '../pipeline/filter.js';
import { parseList } from './record-options.js';

export function inputsOption(): Option {
  return new Option('--inputs <names>', 'channels or differences, such as P1,P2,P3 or V2-V1,V4-V3,V6-V5')
    .argParser(parseList)
    .makeOptionMandatory();
}

export function parseFilter(text: string): FilterName {
  const name = FILTER_NAMES.find((each) => each === text.trim().toLowerCase());
  if (!name) throw new InvalidArgumentError(`Expected ${FILTER_NAMES.join(', ')}.`);
  return name;
}

export function filterOption(note = ''): Option {
  return new Option('--filter <name>', `${FILTER_NAMES.join(', ')}${note}`).argParser(parseFilter);
}

export function notchOption(): Option {
  return new Option('--notch <hz>', 'also remove mains hum at 50 or 60 Hz').argParser((text) => {
    if (!/^\s*[56]0\s*(Hz)?\s*$/i.test(text)) throw new InvalidArgumentError('Expected 50 or 60.');
    return Number.parseInt(text, 10);
  });
}

export interface FilterOptions {
  readonly filter: FilterSettings['filter'];
  readonly notch?: number;
}

export function filterSettingsOf({ filter, notch }: FilterOptions): Required<FilterSettings> {
  if (filter === 'none' && notch) throw new Error('--notch needs a filter. Pass --filter monitor, st or diagnostic.');
  return { filter, notchHz: notch ?? null };
}
