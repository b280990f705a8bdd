import { recogniseLeadSystem } from '../../../calibration/lead-systems.js';
import { subjectLabel } from '../../messages/review.js';
import type { SignalRecord } from '../../records/record.js';
import type { Verdict } from '../../store/journal/format.js';
import { channelInfosOf, type Progress, selectInputs } from '../offline/signals.js';
import { extentOf, openStay, type Reviewed } from '../review/archive.js';
import { doubtsOf } from '../review/doubts.js';
import { Analysis, type StayFacts } from './analysis.js';
import { inputsToAnalyse } from './inputs.js';
import { type MonitorSettings, RecordMonitor } from './record-monitor.js';
import type { Subject } from './subjects.js';

/** A file does not say how far apart its electrodes were, so only a stay's inputs, P1 and V2-V1 count as short leads. */
export function monitorSettingsOf(
  record: SignalRecord,
  names: readonly string[],
  isStay = false,
): Omit<MonitorSettings, 'startMs'> {
  const areShort = isStay || names.every((name) => /^(P\d+|V\d-V\d)$/i.test(name));
  return {
    rateHz: record.rateHz,
    inputs: channelInfosOf(record, names),
    hasPatches: areShort && recogniseLeadSystem(names) === 'patches',
  };
}

async function factsOf(reviewed: Reviewed): Promise<StayFacts> {
  const stay = await openStay(reviewed);
  const verdicts: Verdict[] = [];
  await stay.timeline.read((line) => {
    if ('rejected' in line) verdicts.push(line);
  });
  return { subject: subjectLabel(stay), extent: await extentOf(stay), verdicts, doubts: await doubtsOf(stay.timeline) };
}

/** Times count from the first sample of the first stretch. */
export async function analyze(
  { name, stay }: Subject,
  stretches: readonly SignalRecord[],
  inputs?: readonly string[],
  onProgress?: Progress,
): Promise<Analysis> {
  const analysis = new Analysis(name, stretches[0]?.startMs, stay && (await factsOf(stay)));
  for (const [i, record] of stretches.entries()) {
    const names = inputsToAnalyse(record, inputs);
    const { channels, convert } = selectInputs(record, names);
    const startMs = (record.startMs ?? 0) - (stretches[0].startMs ?? 0);
    const monitor = new RecordMonitor({ ...monitorSettingsOf(record, names, stay !== undefined), startMs });
    for await (const block of record.read(channels, {}, (share) => onProgress?.((i + share) / stretches.length))) {
      for (const review of monitor.push(convert(block))) analysis.add(review);
    }
    analysis.add(monitor.finish());
  }
  return analysis.finish();
}
