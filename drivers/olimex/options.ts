import { z } from 'zod';
import { baudRateKey, channelsKey, portKey, rateKey, requireOneEach, scaleKey, zeroKey } from '../options.js';

export const olimexOptions = z
  .strictObject({
    port: portKey,
    baudRate: baudRateKey.default(57_600),
    // The vendor's sketch is named for 256 Hz, but its timer ticks every 4 ms.
    rateHz: rateKey.default(250),
    channels: channelsKey(6),
    inputs: z.array(z.int().min(1).max(6)).optional().describe("For each channel, its shield's place in the packet"),
    // A 5 V board with the trimmer as shipped.
    uvPerCount: scaleKey.default(1.714),
    zeroCount: zeroKey.default(512),
  })
  .superRefine(({ inputs, channels }, context) => requireOneEach('inputs', inputs, channels, context));

export type OlimexOptions = z.infer<typeof olimexOptions>;
