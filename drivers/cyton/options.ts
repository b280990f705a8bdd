import { z } from 'zod';
import { baudRateKey, channelsKey, portKey, refuse, requireOneEach } from '../options.js';

/** In the order of their codes in a channel's settings. */
export const GAINS = [1, 2, 4, 6, 8, 12, 24] as const;

export const isChestLead = (name: string): boolean => /^V\d+R?$/i.test(name);

export const cytonOptions = z
  .strictObject({
    port: portKey,
    baudRate: baudRateKey.default(115_200),
    wiring: z.enum(['12-lead', 'easi', 'custom']),
    channels: channelsKey(8).optional().describe('With custom wiring, a name for each signal'),
    pins: z
      .array(z.int().min(1).max(8))
      .optional()
      .describe("The board's channel for each of LA, LL, V1 to V6; of E, A, I; or of `channels`"),
    common: z
      .enum(['srb2', 'srb1', 'none'])
      .optional()
      .describe('The pin of the common electrode; none where each channel has a pair of its own'),
    invert: z.array(z.string()).default([]).describe('With custom wiring, the channels to turn over'),
    gain: z.literal(GAINS).default(24),
  })
  .superRefine(({ wiring, channels, pins, common, invert }, context) => {
    if (wiring !== 'custom') {
      if (channels) refuse(context, 'channels', 'Expected only with `wiring: custom`');
      if (invert.length > 0) refuse(context, 'invert', 'Expected only with `wiring: custom`');
      if (common === 'none') refuse(context, 'common', 'Expected srb2 or srb1, as this wiring has a common electrode');
      requireOneEach('pins', pins, wiring === 'easi' ? EASI_LEADS : EIGHT_LEADS, context);
      return;
    }
    if (!channels) {
      refuse(context, 'channels', 'Expected a name for each signal, such as [P1, P2, P3]');
      return;
    }
    requireOneEach('pins', pins, channels, context);
    if (!invert.every((name) => channels.includes(name))) refuse(context, 'invert', 'Expected names from `channels`');
    const hasLimbs = channels.includes('I') && channels.includes('II');
    if (common && common !== 'none' && channels.some(isChestLead) && !hasLimbs) {
      refuse(context, 'channels', "Expected I and II too: chest leads need them to reach Wilson's terminal");
    }
  });

export type CytonOptions = z.infer<typeof cytonOptions>;

export const EIGHT_LEADS = ['I', 'II', 'V1', 'V2', 'V3', 'V4', 'V5', 'V6'];
export const EASI_LEADS = ['ES', 'AS', 'AI'];
