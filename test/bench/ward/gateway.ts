// The built gateway, as a user of the library would start it, on serial ports or with the text codec on the benchmark's socket.
import { connect } from 'node:net';
import { z } from 'zod';
import { decodeCounted } from '../../../dist/drivers/sequence/counted.js';
import { createTextCodec } from '../../../dist/drivers/text/codec.js';
import { textDriver } from '../../../dist/drivers/text/index.js';
import { prepareEngine } from '../../../dist/src/cli/engine.js';
import { parseConfig, startGateway } from '../../../dist/src/index.js';
import { bedId, CHANNELS, deviceNumber, PACKET_MS, RATE_HZ, readPackets, reportUsage } from './wire.js';

const { url, socket, ports, dataDir, beds, model, recording, withReferenceFrom } = JSON.parse(process.argv[2]);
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

function deviceOf(bed: number, device: number) {
  const number = deviceNumber(bed, device);
  const link = ports
    ? { driver: 'text', port: ports[number], rateHz: RATE_HZ, uvPerCount: 1 }
    : { driver: 'bench', port: `${bedId(bed)}/${device}`, number };
  return { ...link, role: device === 3 ? 'reference' : 'input', channels: CHANNELS[device] };
}

function configOf(count: number) {
  const patients = Array.from({ length: count }, (_, bed) => ({
    id: bedId(bed),
    calibration: { model },
    recording,
    devices: [0, 1, 2, ...(bed >= withReferenceFrom ? [3] : [])].map((device) => deviceOf(bed, device)),
  }));
  const keys = { gateway: 'bench', dataDir, logLevel: 'error', http: { port: 0 }, mqtt: { url }, patients };
  return parseConfig(keys, { drivers: [driver] });
}

prepareEngine();
const gateway = await startGateway(configOf(beds));
if (!ports) readPackets(connect(socket), (device, bytes) => decoders[device]?.(bytes));

reportUsage({ greeting: gateway.dashboardUrl, onBeds: (count) => gateway.reload(configOf(count)) });
