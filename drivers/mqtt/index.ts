import type { Session } from '../driver.js';
import type { EmulatedDriver } from '../emulator.js';
import { scalingOf } from '../options.js';
import { numberPackets } from '../sequence/stamped.js';
import { decodeMessage } from './codec.js';
import { emulateSensor } from './emulator.js';
import { subscribe } from './handshake.js';
import { type MqttOptions, mqttOptions } from './options.js';

/** So many unusable messages in a row are no accident. */
const UNUSABLE_FOR_FAULT = 3;
/** The times of a gateway's frames follow its wall clock, which is steered gently. More than this is a jump. */
const JUMP_MS = 5;

/** Raw samples from a Wi-Fi sensor or another gateway, through an MQTT broker. */
export const mqttDriver: EmulatedDriver<MqttOptions> = {
  name: 'mqtt',
  options: mqttOptions,
  describe: ({ url, topic, channels, rateHz, packetMs, highPassHz, uvPerCount, zeroCount }) => ({
    address: `${url.replace(/\/$/, '')}/${topic}`,
    channels,
    rateHz,
    rateTolerance: 0.02,
    packetMs,
    counted: true,
    highPassHz,
    scaling: scalingOf(uvPerCount, zeroCount),
  }),
  connect: (options, session) => subscribe(options, session, receiver(options, session)),
  emulate: emulateSensor,
};

function receiver(options: MqttOptions, session: Session): (payload: Buffer) => void {
  const width = options.channels.length;
  const stamping = { width, rateHz: options.rateHz, tolerance: 0, slack: 0, equalPackets: false };
  const deliver = numberPackets(session, stamping);
  let lastOriginMs = Number.NaN;
  let unusable = 0;
  return (payload) => {
    const message = decodeMessage(payload, options);
    if (typeof message === 'string') {
      session.rejected(1);
      const problem = `Each message on ${options.topic} ${message}. Check the sender and this device's settings.`;
      if (++unusable === UNUSABLE_FOR_FAULT) session.fail(new Error(problem));
      return;
    }
    unusable = 0;
    const { firstIndex, data, originMs = Number.NaN } = message;
    if (Math.abs(originMs - lastOriginMs) > JUMP_MS) session.restarted();
    lastOriginMs = originMs;
    deliver({ position: firstIndex + data.length / width - 1, data });
  };
}
