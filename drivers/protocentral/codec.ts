import { type Decode, type RowSink, scanning } from '../codec.js';
import { quote } from '../text/line.js';
import { type ProtocentralOptions, settingsOf } from './options.js';
import { OTHER_SCALE, votesForOtherScale } from './sketches.js';

/** A frame is 0A FA, the payload's length in 16 bits, 02 for data, the payload, and 00 0B. Nothing is escaped. */
const HEADER_BYTES = 5;
const LONGEST_PAYLOAD = 32;
/** Junk that is longer than two frames is not a damaged packet, so the length of the gap is unknown. */
const MOST_JUNK_BYTES = 56;
/** The device fails once the packets that contradict its settings outnumber the others by this many. */
const DOUBTS_FOR_FAULT = 32;
/** This many packets in a row prove the scale. After that, a channel far from 0 V only means a lead that is off. */
const PACKETS_FOR_SCALE = 100;
/** The length with which version 1.0 of the ADS1293's library sends only the lower 16 of the 24 bits. */
const TRUNCATED_BYTES = 16;

export function frameOf(payload: Buffer): Buffer {
  return Buffer.concat([Buffer.of(0x0a, 0xfa, payload.length, 0, 2), payload, Buffer.of(0, 0x0b)]);
}

/** Finds the frames in a stream. `onJunk` is given each byte that belongs to none. */
export function splitFrames(onPayload: (payload: Buffer) => void, onJunk: (byte: number) => void): Decode {
  return scanning((bytes) => {
    let at = 0;
    while (at + HEADER_BYTES <= bytes.length) {
      const length = bytes.readUInt16LE(at + 2);
      const end = at + HEADER_BYTES + length;
      if (bytes[at] === 0x0a && bytes[at + 1] === 0xfa && length <= LONGEST_PAYLOAD && bytes[at + 4] === 2) {
        if (end + 2 > bytes.length) break;
        // The vendor's viewer does without the 00, and so takes a frame that has lost a byte for a whole one.
        if (bytes[end] === 0 && bytes[end + 1] === 0x0b) {
          onPayload(bytes.subarray(at + HEADER_BYTES, end));
          at = end + 2;
          continue;
        }
      }
      onJunk(bytes[at++]);
    }
    return at;
  });
}

/** Wired as EASI, the channels are ES, AS, and the electrode I against the mean of S, E and A. */
function aiOf([es, as, chest]: Float32Array): number {
  return as - chest - (es + as) / 3;
}

/** There is no counter or checksum, so the frames are counted here. */
export function createProtocentralCodec(options: ProtocentralOptions, sink: RowSink): Decode {
  const { port, board, library, wiring } = options;
  const { sketch, channels, rateHz, uvPerCount } = settingsOf(options);
  const { row } = sink;
  // The sketch fills the third channel with II - I unless it is told that there is a fifth electrode.
  const needsFiveLeads = channels.length === 3 && channels[2].toUpperCase() !== 'III';
  const railUv = 0.99 * Math.abs(uvPerCount) * sketch.fullScale(rateHz);
  let count = 0;
  let junk = '';
  let doubts = 0;
  /** How many more packets must show the expected scale. A scale that the user has set is not checked. */
  let packetsToScale = sketch.scaleOf && options.uvPerCount === undefined ? PACKETS_FOR_SCALE : 0;

  const hasOtherScale = (payload: Buffer): boolean => {
    if (packetsToScale === 0 || !sketch.payloadBytes.includes(payload.length)) return false;
    const votes = votesForOtherScale(sketch, payload, row.length);
    packetsToScale = votes < 0 ? packetsToScale - 1 : PACKETS_FOR_SCALE;
    return votes > 0;
  };

  const doubtAbout = (payload: Buffer): string | undefined => {
    if (payload.length === TRUNCATED_BYTES) return 'is from a library that cuts off each value. Update it';
    if (!sketch.payloadBytes.includes(payload.length) || sketch.isForeign?.(payload)) {
      return `is not that of the ${board} with library ${library}. \`leadgate scan ${port}\` finds the settings`;
    }
    const word = (channel: number): number => payload.readInt32LE(4 * channel);
    if (!needsFiveLeads || word(0) === word(1) || word(2) !== word(1) - word(0)) return undefined;
    return 'has lead III as its third channel. Set FIVE_LEAD to 1 in the sketch';
  };

  const onPayload = (payload: Buffer): void => {
    if (junk.length > MOST_JUNK_BYTES) sink.restart();
    else if (junk.length > 0 && count > 0) {
      sink.reject();
      count += Math.max(1, Math.round(junk.length / (HEADER_BYTES + payload.length + 2)));
    }
    junk = '';
    const isMisscaled = hasOtherScale(payload);
    const doubt = isMisscaled
      ? `${OTHER_SCALE}, and set \`library: 2\`. If it is not, check the electrodes`
      : doubtAbout(payload);
    doubts = Math.max(0, doubts + (doubt ? 1 : -1));
    if (doubt && doubts >= DOUBTS_FOR_FAULT) sink.fault(`The data from ${port} ${doubt}.`);
    if (!sketch.payloadBytes.includes(payload.length)) return;
    for (let channel = 0; channel < row.length; channel++) {
      const value = sketch.read(payload, channel);
      if (value === 'overflow')
        sink.reject(`The chip on ${port} is read too slowly. Use delay(2) in the sketch's loop.`);
      if (typeof value === 'string') return;
      row[channel] = value * uvPerCount;
    }
    if (isMisscaled) row.fill(Number.NaN);
    if (wiring) row[2] = row.some((uv) => Math.abs(uv) > railUv) ? Number.NaN : aiOf(row);
    sink.put(count++);
  };

  return splitFrames(onPayload, (byte) => {
    if (junk.length > MOST_JUNK_BYTES) return;
    junk += String.fromCharCode(byte);
    if (junk.length <= MOST_JUNK_BYTES) return;
    sink.reject(`${port} sends ${quote(junk)} and no OpenView packets. Check \`baudRate\`, the sketch and its wiring.`);
  });
}
