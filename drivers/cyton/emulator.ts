import { type Emulator, eachRow, type Send, toCount } from '../emulator.js';
import { PACKET_BYTES, START, STOP } from './codec.js';
import { type CytonOptions, GAINS } from './options.js';
import { HIGHEST_COUNT, LOWEST_COUNT, wiringOf } from './wiring.js';

const BANNER =
  'OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\nLIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$';
const DEFAULT_SETTINGS = '060110';

/** A board wired as the options say. It obeys the settings that it is sent, so wrong ones give wrong values. */
export function emulateCyton(options: CytonOptions, send: Send): Emulator {
  const { routes, common } = wiringOf(options);
  const settings: string[] = new Array(8).fill(DEFAULT_SETTINGS);
  let srb1 = false;
  let streaming = false;
  let counter = 0;
  /** The settings command so far, from its `x`. */
  let pending = '';

  const reply = (text: string): void => {
    if (!streaming) send(Buffer.from(text));
  };

  const setChannel = (command: string): void => {
    const [, pin, fields] = /^x([1-8])([01][0-6][0-7][01]{3})X$/.exec(command) ?? [];
    if (pin) {
      settings[Number(pin) - 1] = fields;
      srb1 = fields[5] === '1';
    }
    reply(pin ? `Success: Channel set for ${pin}$$$` : 'Failure: 9th char not X$$$');
  };

  const obey = (character: string): void => {
    if (pending || character === 'x') {
      pending += character;
      if (pending.length < 9) return;
      setChannel(pending);
      pending = '';
    } else if (character === 'b') {
      streaming = true;
      counter = 0;
    } else if (character === 's') streaming = false;
    else if (character === 'v') {
      settings.fill(DEFAULT_SETTINGS);
      srb1 = false;
      streaming = false;
      reply(BANNER);
    }
  };

  const packetOf = (row: Float32Array): Buffer => {
    const packet = Buffer.alloc(PACKET_BYTES);
    packet[0] = START;
    packet[1] = counter++;
    for (const [channel, { pin, uvPerCount, plus }] of routes.entries()) {
      const [powerDown, gainCode, , , srb2] = settings[pin];
      const isWired = (srb2 === '1') === (common === 'srb2') && srb1 === (common === 'srb1');
      const uv = plus.reduce((rest, term) => rest - term.weight * (row[term.channel] || 0), row[channel]);
      const count = isWired ? (uv / uvPerCount) * (GAINS[Number(gainCode)] / options.gain) : Number.NaN;
      if (powerDown === '0') packet.writeIntBE(toCount(count, LOWEST_COUNT, HIGHEST_COUNT), 2 + 3 * pin, 3);
    }
    packet[PACKET_BYTES - 1] = STOP;
    return packet;
  };

  return {
    sample(data) {
      if (streaming) send(Buffer.concat(Array.from(eachRow(data, routes.length), packetOf)));
    },
    receive(bytes) {
      for (const character of bytes.toString('latin1')) obey(character);
    },
  };
}
