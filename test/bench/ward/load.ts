// The devices: simulated patients printed as text lines ahead of time, and sent in real time.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { CHANNELS, deviceNumber, HEADER_BYTES, PACKET_ROWS, RATE_HZ, SLOTS, takeTurns } from './wire.js';

/** Bed n plays body n % BODIES, so that a calibration made once serves many beds. */
export const BODIES = 4;
const PACKETS = 25 * 180;

function print(body: number, channels: string[]) {
  const read = new SimulatedPatient({ seed: `bench ${body}` }).reader(channels);
  return Array.from({ length: PACKETS }, (_, packet) => {
    const values = read((packet * PACKET_ROWS) / RATE_HZ, RATE_HZ, PACKET_ROWS);
    return Buffer.from(
      Array.from(values, (uv, i) => `${Math.round(uv)}${(i + 1) % channels.length ? ',' : '\n'}`).join(''),
    );
  });
}

const printed = Array.from({ length: BODIES }, (_, body) => CHANNELS.map((channels) => print(body, channels)));

/** Feeds whoever connects to `path`. `sentMs[packet * SLOTS + slot]` is when that slot's beds were sent that packet. */
export async function serveDevices(path: string, beds: number, withReferenceFrom: number) {
  const sentMs: number[] = [];
  const unplugged = new Set<number>();
  const server = createServer((socket) => {
    const stop = takeTurns((packet, slot) => {
      const parts = [];
      for (let bed = slot; bed < beds; bed += SLOTS) {
        for (let device = bed >= withReferenceFrom && !unplugged.has(bed) ? 3 : 2; device >= 0; device--) {
          // Beds that share a body are at different moments of it, so that their beats do not coincide.
          const bytes = printed[bed % BODIES][device][(packet + 7 * (bed % 50)) % PACKETS];
          const header = Buffer.allocUnsafe(HEADER_BYTES);
          header.writeUInt16LE(deviceNumber(bed, device));
          header.writeUInt16LE(bytes.length, 2);
          parts.push(header, bytes);
        }
      }
      const chunk = Buffer.concat(parts);
      sentMs.push(performance.now());
      if (chunk.length > 0) socket.write(chunk);
    });
    socket.on('error', stop).on('close', stop).resume();
  });
  await once(server.listen(path), 'listening');
  return { sentMs, unplugged, close: () => server.close() };
}
