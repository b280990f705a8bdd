// The devices: simulated patients printed as text lines ahead of time, and sent in real time.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { seededRandom } from '../../support/links.js';
import { CHANNELS, deviceNumber, joinPackets, PACKET_ROWS, RATE_HZ, SLOTS, takeTurns } from './wire.js';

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

/** Some packets of one body, with its three inputs side by side on each line. */
export const inputsAsOneText = () => print(0, CHANNELS.slice(0, 3).flat()).slice(0, 250);

const random = seededRandom(1);
const asystole = Array.from({ length: 101 }, () =>
  Buffer.from(Array.from({ length: PACKET_ROWS }, () => `${Math.round(20 * random())}\n`).join('')),
);

/** Plays the first `beds` beds. `sentMs[packet * SLOTS + slot]` is when that slot's beds were sent that packet. */
export class Devices {
  readonly sentMs: number[] = [];
  /** The beds whose reference is off, and those whose heart has stopped. */
  readonly unplugged = new Set<number>();
  readonly arrested = new Set<number>();
  close = () => {};

  constructor(
    public beds: number,
    private readonly withReferenceFrom: number,
  ) {}

  /** Feeds whoever connects to a local socket. */
  async serve(path: string) {
    const server = createServer((socket) => this.#play(socket.resume()));
    await once(server.listen(path), 'listening');
    this.close = () => server.close();
  }

  /** Feeds a pseudo-terminal for each input device, once `play` is called. */
  async openPtys() {
    const numbers = Array.from({ length: this.withReferenceFrom }, (_, bed) =>
      [0, 1, 2].map((device) => deviceNumber(bed, device)),
    );
    const script = fileURLToPath(new URL('ptys.py', import.meta.url));
    const relay = spawn('python3', [script, ...numbers.flat().map(String)], { stdio: ['pipe', 'pipe', 'inherit'] });
    const [line] = await once(createInterface(relay.stdout), 'line', { signal: AbortSignal.timeout(30_000) });
    this.close = () => relay.stdin.destroy();
    return { ports: JSON.parse(line), play: () => this.#play(relay.stdin) };
  }

  #play(stream: Writable) {
    // While the gateway is behind, each device's bytes pile up and are then read at once, as in a serial port.
    let waiting = new Map<number, Buffer[]>();
    const stop = takeTurns((packet, slot) => {
      for (let bed = slot; bed < this.beds; bed += SLOTS) {
        const hasReference = bed >= this.withReferenceFrom && !this.unplugged.has(bed);
        for (let device = hasReference ? 3 : 2; device >= 0; device--) {
          // Beds that share a body are at different moments of it, so that their beats do not coincide.
          const bytes = this.arrested.has(bed)
            ? asystole[(packet + 30 * device) % asystole.length]
            : printed[bed % BODIES][device][(packet + 7 * (bed % 50)) % PACKETS];
          const number = deviceNumber(bed, device);
          const pieces = waiting.get(number);
          if (pieces) pieces.push(bytes);
          else waiting.set(number, [bytes]);
        }
      }
      this.sentMs.push(performance.now());
      if (waiting.size === 0 || stream.writableLength > 0) return;
      stream.write(joinPackets(waiting));
      // A map that is cleared keeps its old tables alive, and collecting those would be counted as latency.
      waiting = new Map();
    });
    stream.on('error', stop).on('close', stop);
  }
}
