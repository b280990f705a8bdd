import { Command, Option } from 'commander';
import { canonicalName } from '../../calibration/lead-names.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { FORMAT_NAMES, type FormatName } from '../records/export/formats.js';
import { exportRecord } from '../records/export/record.js';
import { simulatedRecord } from '../workbench/simulated-record.js';
import { progressBar } from './progress.js';
import { parseList, parseSeconds, wholeNumber } from './record-options.js';

interface Options {
  readonly out: string;
  readonly format?: FormatName;
  readonly seconds: number;
  readonly from: number;
  readonly channels?: string[];
  readonly rate: number;
  readonly seed: string;
}

const GROUPS = new Map<string, readonly string[]>([
  ['patches', ['P1', 'P2', 'P3']],
  ['12-lead', TWELVE_LEADS],
  ['easi', ['ES', 'AS', 'AI']],
]);
const LONGEST_S = 86_400;

async function simulate({ out, format, seconds, from, channels, rate, seed }: Options): Promise<void> {
  if (seconds < 1 || seconds > LONGEST_S) throw new Error(`--seconds must be from 1 to ${LONGEST_S}.`);
  const named = (channels ?? ['patches', '12-lead']).flatMap(
    (name) => GROUPS.get(name.toLowerCase()) ?? canonicalName(name),
  );
  const record = simulatedRecord({ seed, channels: [...new Set(named)], rateHz: rate, fromS: from, seconds });
  const { files, warnings } = await exportRecord(record, out, { format, onProgress: progressBar('Simulating') });
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  console.log(`Wrote ${files.join(' and ')}: ${seconds} s of ${record.channels.join(' ')} at ${rate} Hz, simulated.`);
}

export const command: Command = new Command('simulate')
  .requiredOption('--out <file>', 'its ending tells the format: .csv, .hea, .edf, .bdf, .dcm or .json')
  .addOption(new Option('--format <name>', 'where the ending does not tell it').choices(FORMAT_NAMES))
  .option('--seconds <seconds>', 'its length', parseSeconds, 60)
  .option('--from <seconds>', "where in the patient's signal it begins", parseSeconds, 0)
  .option('--channels <names>', `channels, or ${[...GROUPS.keys()].join(', ')} (default: patches,12-lead)`, parseList)
  .option('--rate <hz>', 'samples a second', wholeNumber(100, 2000), 500)
  .option('--seed <name>', 'another name gives another patient', 'simulated')
  .action(simulate);
