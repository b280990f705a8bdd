// What the benchmark's processes share. All devices' bytes travel over one local socket, each packet under its number.
import { readSync } from 'node:fs';
import type { Socket } from 'node:net';
import { EIGHT_LEADS } from '../../../calibration/leads.js';

export const RATE_HZ = 500;
export const PACKET_MS = 40;
export const PACKET_ROWS = 20;
/** The beds take turns within each packet interval, as unrelated devices would. */
export const SLOTS = 10;
export const CHANNELS = [['P1'], ['P2'], ['P3'], [...EIGHT_LEADS]];
const HEADER_BYTES = 4;
/** After a read of this size, Node reads the same socket again at once. */
const FULL_READ_BYTES = 65_536;
/** A port that is not read holds only so much. */
const PORT_BYTES = 65_535;

export const bedId = (bed: number) => `bed${String(bed).padStart(4, '0')}`;
export const deviceNumber = (bed: number, device: number) => bed * CHANNELS.length + device;

/** One batch: its length, and then each device's bytes. */
export function joinPackets(packets: Map<number, Buffer[]>) {
  const parts = [...packets].flatMap(([device, pieces]) => {
    const bytes = pieces.length === 1 ? pieces[0] : Buffer.concat(pieces).subarray(0, PORT_BYTES);
    const header = Buffer.allocUnsafe(HEADER_BYTES);
    header.writeUInt16LE(device);
    header.writeUInt16LE(bytes.length, 2);
    return [header, bytes];
  });
  const batch = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...parts]);
  batch.writeUInt32LE(batch.length);
  return batch;
}

function readWaiting(socket: Socket, mostBytes: number) {
  const bytes = Buffer.allocUnsafe(Math.min(mostBytes, FULL_READ_BYTES));
  for (;;) {
    try {
      return bytes.subarray(0, readSync(socket._handle.fd, bytes) || process.exit());
    } catch (error) {
      if (error.code !== 'EAGAIN') throw error;
    }
  }
}

/**
 * Calls `onPacket` for each packet from a socket. Serial ports are each read once in a turn of the event loop,
 * however long that takes. So a batch is handed on whole, and a socket that stays full does not hold up the turn.
 */
export function readPackets(socket: Socket, onPacket: (device: number, bytes: Buffer) => void) {
  let chunks: Buffer[] = [];
  let heldBytes = 0;
  let neededBytes = HEADER_BYTES;
  function hold(chunk: Buffer) {
    chunks.push(chunk);
    heldBytes += chunk.length;
  }
  function handOn() {
    if (heldBytes === 0) return;
    // The rest of a long batch is waited for here. Over many turns, the devices in it would seem silent.
    while (heldBytes < neededBytes) hold(readWaiting(socket, neededBytes - heldBytes));
    const bytes = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    const lengthAt = (at: number) => (at + HEADER_BYTES <= bytes.length ? bytes.readUInt32LE(at) : HEADER_BYTES);
    let at = 0;
    while (at + lengthAt(at) <= bytes.length) {
      const batchEnd = at + lengthAt(at);
      for (at += HEADER_BYTES; at < batchEnd; ) {
        const end = at + HEADER_BYTES + bytes.readUInt16LE(at + 2);
        onPacket(bytes.readUInt16LE(at), bytes.subarray(at + HEADER_BYTES, end));
        at = end;
      }
    }
    [heldBytes, neededBytes] = [bytes.length - at, lengthAt(at)];
    chunks = heldBytes > 0 ? [bytes.subarray(at)] : [];
  }
  socket.on('data', (chunk: Buffer) => {
    hold(chunk);
    if (chunk.length < FULL_READ_BYTES) handOn();
    else setImmediate(handOn);
  });
}

/** Calls `onTurn` at each slot of each packet interval, catching up after a delay. */
export function takeTurns(onTurn: (packet: number, slot: number) => void) {
  const startMs = performance.now();
  let turn = 0;
  const timer = setInterval(() => {
    for (const due = ((performance.now() - startMs) * SLOTS) / PACKET_MS; turn < due; turn++) {
      onTurn(Math.floor(turn / SLOTS), turn % SLOTS);
    }
  }, PACKET_MS / SLOTS);
  return () => clearInterval(timer);
}

interface Reporting {
  /** The first message to the parent. */
  greeting?: string;
  frames?(): number;
  onBeds?(count: number): Promise<unknown>;
}

/** Answers the parent's questions about this process. */
export function reportUsage({ greeting = 'ready', frames, onBeds }: Reporting) {
  process.on('disconnect', () => process.exit());
  process.on('message', async (question) => {
    if (question.beds) await onBeds(question.beds);
    if (question === 'memory') {
      for (let pass = 0; pass < 3; pass++) await new Promise((resolve) => setTimeout(resolve, 20, globalThis.gc()));
      const { heapUsed, external, rss } = process.memoryUsage();
      return process.send({ liveBytes: heapUsed + external, rss });
    }
    const { user, system } = process.cpuUsage();
    process.send({ cpuUs: user + system, frames: frames?.() });
  });
  process.send(greeting);
}
