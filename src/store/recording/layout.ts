import { type Block, passingBlock, rowsOf } from '../../../calibration/block.js';
import { EIGHT_LEADS, passingTwelveLeads, TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Source } from '../../messages/frames.js';
import type { Tracing } from '../../records/export/tracing.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../../records/format.js';

export interface RecordedFrame {
  /** Unix time of the first row. */
  readonly timeMs: number;
  /** The input channels. */
  readonly unfiltered: Block;
  /** `EIGHT_LEADS`, at the same instants as the inputs. NaN when there are none. */
  readonly leads: Block;
  readonly source: Source | null;
  readonly trusted: boolean;
  readonly errorUv: number | null;
}

/** Which signals a recording's file has. */
export interface Layout {
  readonly inputNames: readonly string[];
  readonly hasLeads: boolean;
  readonly hasReference: boolean;
}

export function signalsOf({ inputNames, hasLeads, hasReference }: Layout): Pick<Tracing, 'channels' | 'status'> {
  const leads = hasLeads ? TWELVE_LEADS : [];
  const reference = hasReference ? EIGHT_LEADS : [];
  return {
    channels: [
      ...inputNames.map((name) => ({ name, role: 'measured', isFiltered: false }) as const),
      ...leads.map((name) => ({ name, role: 'output', isFiltered: true }) as const),
      ...reference.map((name) => ({ name, role: 'reference', isFiltered: false }) as const),
    ],
    status: hasLeads ? STATUS_SIGNALS : [],
  };
}

/** A frame as those signals, in their order. */
export function toRows({ inputNames, hasLeads, hasReference }: Layout, frame: RecordedFrame, reference?: Block): Block {
  const { unfiltered: inputs, leads, source, trusted, errorUv } = frame;
  const rows = rowsOf(leads);
  const referenceCount = hasReference ? 8 : 0;
  const width = inputNames.length + referenceCount + (hasLeads ? 12 + STATUS_SIGNALS.length : 0);
  const { data } = passingBlock(rows, width);
  const twelve = hasLeads ? passingTwelveLeads(leads).data : undefined;
  for (let row = 0, at = 0; row < rows; row++) {
    for (let i = 0; i < inputNames.length; i++) data[at++] = inputs.data[row * inputs.width + i];
    if (twelve) for (let i = 0; i < 12; i++) data[at++] = twelve[row * 12 + i];
    for (let i = 0; i < referenceCount; i++) data[at++] = reference ? reference.data[row * 8 + i] : Number.NaN;
    if (!hasLeads) continue;
    data[at++] = errorUv ?? Number.NaN;
    data[at++] = source ? Number(trusted) : Number.NaN;
    data[at++] = source ? SOURCE_CODES[source] : Number.NaN;
  }
  return { width, data };
}
