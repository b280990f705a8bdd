import { z } from 'zod';
import { bleKey, channelsKey, invertKey } from '../options.js';

export const movesenseOptions = z.strictObject({
  ble: bleKey,
  channels: channelsKey(1),
  // The MD model has only 128, 256 and 512.
  rateHz: z.literal([125, 128, 200, 250, 256, 500, 512]).default(256),
  compact: z.boolean().default(false).describe('Whole µV in 16 bits, for half the radio time; needs firmware 2.3'),
  invert: invertKey,
});

export type MovesenseOptions = z.infer<typeof movesenseOptions>;
