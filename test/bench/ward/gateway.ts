// The built gateway, as a user of the library would start it, with the text codec on the benchmark's socket.
import { connect } from 'node:net';
import { z } from 'zod';
import { decodeCounted } from '../../../dist/drivers/sequence/counted.js';
import { createTextCodec } from '../../../dist/drivers/text/codec.js';
import { textDriver } from '../../../dist/drivers/text/index.js';
import { parseConfig, startGateway } from '../../../dist/src/index.js';
import { bedId, CHANNELS, deviceNumber, PACKET_MS, RATE_HZ, reportUsage, splitPackets } from './wire.js';

const { url, socket, dataDir, beds, model, withReferenceFrom } = JSON.parse(process.argv[2]);
const decoders = [];

const driver = {
  name: 'bench',
  options: z
    .object({ number: z.int(), channels: z.array(z.string()), port: z.string() })
    .transform(({ number, ...keys }) => ({
      number,
      text: textDriver.options.parse({ ...keys, rateHz: RATE_HZ, uvPerCount: 1 }),
    })),
  describe: ({ text }) => ({ ...textDriver.describe(text), packetMs: PACKET_MS }),
  async connect({ number, text }, session) {
    const counting = { width: text.channels.length, rateHz: RATE_HZ, modulus: Infinity, jitterMs: 500 };
    decoders[number] = decodeCounted(session, counting, (sink) => createTextCodec(text, sink));
    return { close: async () => {} };
  },
};

const patients = Array.from({ length: beds }, (_, bed) => ({
  id: bedId(bed),
  calibration: { model },
  devices: CHANNELS.slice(0, bed >= withReferenceFrom ? 4 : 3).map((channels, device) => ({
    driver: 'bench',
    role: device === 3 ? 'reference' : 'input',
    port: `${bedId(bed)}/${device}`,
    number: deviceNumber(bed, device),
    channels,
  })),
}));
const keys = { gateway: 'bench', dataDir, logLevel: 'error', http: { port: 0 }, mqtt: { url }, patients };
await startGateway(parseConfig(keys, { drivers: [driver] }));
connect(socket).on(
  'data',
  splitPackets((device, bytes) => decoders[device]?.(bytes)),
);

reportUsage();
