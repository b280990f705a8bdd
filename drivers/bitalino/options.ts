import { z } from 'zod';
import { baudRateKey, bleKey, channelsKey, invertKey, portKey, requireOneEach, requireOnePlace } from '../options.js';

export const INPUTS = ['A1', 'A2', 'A3', 'A4', 'A5', 'A6'] as const;

export const bitalinoOptions = z
  .strictObject({
    port: portKey.optional(),
    ble: bleKey.optional(),
    baudRate: baudRateKey.default(115_200),
    rateHz: z.literal([100, 1000]).default(1000),
    channels: channelsKey(6),
    inputs: z.array(z.enum(INPUTS)).default(['A2']).describe('For each channel, the socket of its ECG sensor'),
    invert: invertKey,
  })
  .superRefine((options, context) => {
    requireOnePlace(options, context);
    requireOneEach('inputs', options.inputs, options.channels, context);
  });

export type BitalinoOptions = z.infer<typeof bitalinoOptions>;
