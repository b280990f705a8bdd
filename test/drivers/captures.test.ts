import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { createBitalinoCodec } from '../../drivers/bitalino/codec.js';
import { crcOf } from '../../drivers/bitalino/frame.js';
import { createCytonCodec } from '../../drivers/cyton/codec.js';
import { wiringOf } from '../../drivers/cyton/wiring.js';
import { decodeNotification, GSP, REFERENCE } from '../../drivers/movesense/codec.js';
import { createOlimexCodec } from '../../drivers/olimex/codec.js';
import { decodeControl, decodeFrame, PMD, START, STOP } from '../../drivers/polar-h10/codec.js';
import { describeWith, shared } from '../support/needs.js';
import { decodeAll, split } from './collect.js';
import { createRig } from './rig.js';
import { configure } from './truth.js';

vi.mock('../../drivers/transports/serial.js', () => import('./wire.js'));
vi.mock('../../drivers/transports/ble.js', () => import('./wire.js'));

const bytesOf = (name: string) => readFileSync(shared('reference/captures', name));
const linesOf = (name: string) => bytesOf(name).toString().trim().split('\n');
const jsonOf = (name: string) => JSON.parse(bytesOf(name).toString());
const hex = (text: string) => Buffer.from(text, 'hex');
const port = '/not/opened';
const names = (count: number) => Array.from({ length: count }, (_, index) => `P${index + 1}`);

/** Lets the emulator answer the handshake, then plays captured bytes in place of its samples. */
async function replay(keys, chunks: Iterable<Buffer>, everyMs: number, characteristic?: string) {
  const rig = createRig(keys);
  rig.fed.stop();
  rig.device.start();
  await rig.time.run(700);
  for (const chunk of chunks) {
    rig.deliver(chunk, characteristic);
    rig.time.advance(everyMs);
  }
  await rig.time.run(20);
  return { ...rig, values: rig.blocks.flatMap(({ data }) => [...data]) };
}

describeWith(['shared'], 'bytes from real devices', () => {
  const polar = { driver: 'polar-h10', ble: 'Polar H10 0000ABCD', channels: ['P1'] };
  const movesense = { driver: 'movesense', ble: 'Movesense 1', channels: ['P1'], rateHz: 200, compact: true };
  const cyton = { driver: 'cyton', port, wiring: 'custom', channels: names(8) };

  test.each(['six-frames', 'stream-start-29s'])("Polar's %s decode without a false gap", async (name) => {
    const frames = linesOf(`polar-h10/${name}.hex`).map(hex);
    const expected = jsonOf(`polar-h10/${name}.expected.json`);
    expect(frames.map((frame) => String(decodeFrame(frame).timestampNs))).toEqual(
      expected.map((each) => each.timestampNs),
    );
    const { blocks, values, segments } = await replay(polar, frames, 561, PMD.data);
    expect(values).toEqual(expected.flatMap(({ uV }) => uV));
    expect([segments(), blocks.at(-1).firstIndex]).toEqual([1, 73 * (frames.length - 1)]);
  });

  test("Polar's commands, replies and vendor's frame are as captured", () => {
    const { controlPoint, vendorUnitTest } = jsonOf('polar-h10/vectors.json');
    const [features, , refused, start, stop] = controlPoint;
    expect([START, STOP]).toEqual([hex(start.write), hex(stop.write)]);
    expect([features, refused, start, stop].map(({ reply }) => decodeControl(hex(reply)))).toEqual([
      undefined,
      { opcode: 2, status: 5 },
      { opcode: 2, status: 0 },
      { opcode: 3, status: 0 },
    ]);
    expect(decodeFrame(hex(vendorUnitTest.frame))).toEqual({
      timestampNs: BigInt(vendorUnitTest.timestampNs),
      uv: Float32Array.from(vendorUnitTest.uV),
    });
  });

  test("Movesense's log decodes without a false gap", async () => {
    const packets = linesOf('movesense/ecg-200hz-mv.hex').map((line) => Buffer.of(2, REFERENCE, ...hex(line)));
    const { blocks, values, segments } = await replay(movesense, packets, 80, GSP.notify);
    expect(values).toEqual(jsonOf('movesense/ecg-200hz-mv.expected.json').flatMap(({ uV }) => uV));
    expect([segments(), blocks.at(-1).firstIndex]).toEqual([1, 16 * 126]);
  });

  test("Movesense's two formats have one scale", () => {
    const { '/Meas/ECG/200/mV': live, sameSamplesOnBothPaths: both } = jsonOf('movesense/payloads.json');
    expect(decodeNotification(Buffer.of(2, REFERENCE, ...hex(live.payload)), configure(movesense).options)).toEqual({
      kind: 'data',
      timestampMs: live.timestampMs,
      uv: Float32Array.from(live.uV),
    });
    const packet = Buffer.alloc(70);
    packet.set([2, REFERENCE]);
    for (const [row, count] of both.rawCounts.entries()) packet.writeInt32LE(count, 6 + 4 * row);
    const { uv } = decodeNotification(packet, configure({ ...movesense, compact: false }).options);
    expect([...uv.subarray(0, 4)].map(Math.round)).toEqual(both.uV);
  });

  test("the Cyton's last packets decode, and the damaged one after them does not", () => {
    const bytes = hex(linesOf('openbci-cyton/end-of-stream.hex').join(''));
    const expected = jsonOf('openbci-cyton/end-of-stream.expected.json');
    const wiring = wiringOf(configure(cyton).options);
    const { counts, rows } = decodeAll(8, (sink) => createCytonCodec(wiring, sink), split(bytes, [7]));
    expect(counts).toEqual(expected.map(({ counter }) => counter));
    expect(rows).toEqual(expected.map(({ uVAtGain24 }) => uVAtGain24.map((uv) => expect.closeTo(uv, 1))));
  });

  test("the Cyton's shifted stream is a fault, not a signal", async () => {
    const { blocks, device } = await replay(
      cyton,
      linesOf('openbci-cyton/shifted-after-firmware-update.hex').map(hex),
      4,
    );
    expect(blocks).toEqual([]);
    expect(device.status).toMatchObject({ state: 'lost', detail: expect.stringContaining('counter does not advance') });
  });

  test("the Cyton's real banner is accepted", async () => {
    const rig = createRig(cyton);
    const banner = bytesOf('openbci-cyton/banner-v3.1.1.txt');
    rig.carry = (bytes) => rig.deliver(bytes.includes('OpenBCI') ? banner : bytes);
    await rig.streaming();
  });

  test("BITalino's ECG decodes to the vendor's values", async () => {
    const keys = { driver: 'bitalino', port, channels: ['P1'] };
    const { values, segments } = await replay(keys, split(bytesOf('bitalino/ecg-10s-reencoded.bin'), [59, 61]), 20);
    const counts = linesOf('bitalino/opensignals-ecg-10s.txt')
      .slice(3)
      .map((line) => Number(line.split('\t')[5]));
    expect(values).toEqual(counts.map((count) => (count - 512) * 2.9296875));
    expect(segments()).toBe(1);
  });

  test("BITalino's frames of 1 to 6 channels decode", () => {
    for (const { frame, seq, channels } of jsonOf('bitalino/frames-1-to-6-channels.json')) {
      // The codec believes only a run of frames, so three more follow the one under test.
      const followers = [1, 2, 3].map((step) => {
        const bytes = Buffer.alloc(frame.length / 2);
        bytes[bytes.length - 1] = (seq + step) << 4;
        bytes[bytes.length - 1] |= crcOf(bytes, 0, bytes.length);
        return bytes;
      });
      const inputs = channels.map((_, place) => `A${place + 1}`);
      const { options } = configure({ driver: 'bitalino', port, channels: inputs, inputs });
      const { rows } = decodeAll(inputs.length, (sink) => createBitalinoCodec(options, sink), [
        hex(frame),
        ...followers,
      ]);
      expect(rows[0]).toEqual(channels.map((count, place) => (count / (place < 4 ? 1024 : 64) - 0.5) * 3000));
    }
  });

  const olimex = { driver: 'olimex', port, rateHz: 125, channels: names(6), uvPerCount: 1, zeroCount: 0 };
  const olimexRows = () =>
    linesOf('olimex-p2/nsr-head.expected.csv')
      .slice(1)
      .map((line) => line.split(',').map(Number));

  test("Olimex's packets decode, and those cut short do not", () => {
    const create = (sink) => createOlimexCodec(configure(olimex).options, sink);
    const { counts, rows } = decodeAll(6, create, split(bytesOf('olimex-p2/nsr-head.bin'), [5, 64]));
    expect(rows.map((row, packet) => [counts[packet], ...row])).toEqual(olimexRows().map((row) => row.slice(1, 8)));
  });

  test("Olimex's stale and flat packets at a port's opening do not join the signal", async () => {
    const { blocks, device } = await replay(olimex, split(bytesOf('olimex-p2/nsr-head.bin'), [34]), 16);
    const signal = blocks.filter(({ segment }) => segment === blocks.at(-1).segment).flatMap(({ data }) => [...data]);
    expect(signal).toEqual(olimexRows().flatMap((row) => (row[0] >= 6659 ? row.slice(2, 8) : [])));
    expect(device.status.state).toBe('streaming');
  });
});
