import { type Emulator, eachRow, type Send, toCount } from '../emulator.js';
import { crcOf, layoutOf, SPAN_UV } from './frame.js';
import { GATT, SET_RATE, STOP, VERSION } from './handshake.js';
import { type BitalinoOptions, INPUTS } from './options.js';

/** A board with sensors in the configured sockets. It sends the sockets that the host asks for. */
export function emulateBitalino(options: BitalinoOptions, send: Send): Emulator {
  /** For each socket that is streaming, its channel, or -1 where it is empty. */
  let sockets: number[] = [];
  let rateCommand = SET_RATE[1000];
  let counter = 0;

  const frameOf = (row: Float32Array): Buffer => {
    const { frameBytes, fields } = layoutOf(sockets.length);
    const frame = Buffer.alloc(frameBytes);
    for (const [place, { bit, bits }] of fields.entries()) {
      const uv = (options.invert ? -1 : 1) * (row[sockets[place]] ?? 0);
      const value = toCount((uv / SPAN_UV + 0.5) * 2 ** bits, 0, 2 ** bits - 1);
      frame.writeUInt16LE(frame.readUInt16LE(bit >> 3) | (value << (bit & 7)), bit >> 3);
    }
    frame[frameBytes - 1] = counter++ << 4;
    frame[frameBytes - 1] |= crcOf(frame, 0, frameBytes);
    return frame;
  };

  const obey = (command: number): void => {
    if (command === STOP || command === 0) sockets = [];
    else if (sockets.length > 0) return;
    else if (command === VERSION) send(Buffer.from('BITalino_v5.2\n'), GATT.notify);
    else if ((command & 0x3f) === 3) rateCommand = command;
    else if ((command & 3) === 1) {
      sockets = INPUTS.filter((_, input) => command & (4 << input)).map((input) => options.inputs.indexOf(input));
      counter = 0;
    }
  };

  return {
    sample(data) {
      // The samples come at the configured rate, so no other can be played.
      if (sockets.length === 0 || rateCommand !== SET_RATE[options.rateHz]) return;
      send(Buffer.concat(Array.from(eachRow(data, options.channels.length), frameOf)), GATT.notify);
    },
    receive: (bytes) => bytes.forEach(obey),
  };
}
