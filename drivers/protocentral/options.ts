import { z } from 'zod';
import { baudRateKey, channelsKey, portKey, rateKey, refuse, scaleKey } from '../options.js';
import { BOARDS, SKETCHES, type Sketch } from './sketches.js';

const EASI = ['ES', 'AS', 'AI'];

export const protocentralOptions = z
  .strictObject({
    port: portKey,
    board: z.enum(BOARDS),
    library: z.literal([1, 2]).default(2).describe("The major version of the vendor's Arduino library"),
    channels: channelsKey(3).optional(),
    wiring: z.literal('easi').optional().describe('An ADS1293 with S on RA, E on LA, A on LL and I on V1'),
    baudRate: baudRateKey.optional(),
    rateHz: rateKey.optional(),
    uvPerCount: scaleKey.optional(),
    delayMs: z.number().min(0).max(1000).optional().describe("The delay of the sketch's filter"),
  })
  .superRefine(({ board, library, channels, wiring }, context) => {
    const most = SKETCHES[board][library].channels;
    if (wiring && (board !== 'ads1293' || library !== 2)) {
      refuse(context, 'wiring', 'Expected only on an ads1293 with library 2, which has a Wilson terminal');
    }
    if (!wiring === !channels) refuse(context, 'channels', 'Expected either `channels` or `wiring: easi`');
    if (channels && channels.length > most) refuse(context, 'channels', `Expected 1: the ${board} has one ECG channel`);
  });

export type ProtocentralOptions = z.infer<typeof protocentralOptions>;

interface Settings extends Required<Pick<ProtocentralOptions, 'channels' | 'baudRate' | 'rateHz' | 'uvPerCount'>> {
  readonly sketch: Sketch;
}

/** With the sketch's own values for those that were left out. */
export function settingsOf(options: ProtocentralOptions): Settings {
  const sketch = SKETCHES[options.board][options.library];
  const { channels = EASI, baudRate = sketch.baudRate, rateHz = sketch.rateHz } = options;
  return { sketch, channels, baudRate, rateHz, uvPerCount: options.uvPerCount ?? sketch.uvPerCount(rateHz) };
}
