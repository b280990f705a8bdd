import type { Decode } from '../codec.js';
import type { Session } from '../driver.js';
import type { EmulatedDriver } from '../emulator.js';
import { decodeCounted } from '../sequence/counted.js';
import { numberPackets } from '../sequence/stamped.js';
import { clockFieldOf, countingOf, scalingOfFormat } from '../text/format.js';
import { quote } from '../text/line.js';
import { RowReader } from '../text/rows.js';
import { decodeMessage, linesOfMessage } from './codec.js';
import { emulateSensor } from './emulator.js';
import { subscribe } from './handshake.js';
import { type MqttOptions, mqttOptions } from './options.js';

/** This many unusable messages in a row point to a wrong setting, so the device fails. */
const UNUSABLE_FOR_FAULT = 3;
/** The times of a gateway's frames follow its wall clock, which is steered gently. More than this is a jump. */
const JUMP_MS = 5;

/** Raw samples from a Wi-Fi sensor or another gateway, through an MQTT broker. */
export const mqttDriver: EmulatedDriver<MqttOptions> = {
  name: 'mqtt',
  options: mqttOptions,
  describe: (options) => ({
    address: `${options.url.replace(/\/$/, '')}/${options.topic}`,
    channels: options.channels,
    rateHz: options.rateHz,
    rateTolerance: 0.02,
    packetMs: options.packetMs,
    // Without `fields`, only the messages tell whether they have an index.
    counted: !options.fields || clockFieldOf(options) !== undefined,
    highPassHz: options.highPassHz,
    highPassOrder: options.highPassOrder,
    scaling: scalingOfFormat(options),
  }),
  connect: (options, session) => subscribe(options, session, receiver(options, session)),
  emulate: emulateSensor,
};

function receiver(options: MqttOptions, session: Session): (payload: Buffer) => void {
  const width = options.channels.length;
  const stamping = { width, rateHz: options.rateHz, tolerance: 0, slack: 0, equalPackets: false };
  const deliver = numberPackets(session, stamping);
  const takeAsText = textReceiver(options, session);
  let lastOriginMs = Number.NaN;
  let unusable = 0;
  let isIndexed = false;
  return (payload) => {
    const message = decodeMessage(payload, options);
    if (message === undefined) {
      // A stray message among indexed ones must not pass for their next samples.
      if (isIndexed) session.rejected(1);
      else takeAsText(payload);
      return;
    }
    if (typeof message === 'string') {
      const shown = quote(payload.toString('latin1', 0, 200));
      const problem = `The message ${shown} on ${options.topic} ${message}. Check the sender and this device's settings.`;
      session.rejected(1, problem);
      if (++unusable === UNUSABLE_FOR_FAULT) session.fail(new Error(problem));
      return;
    }
    if (!isIndexed) session.restarted();
    [isIndexed, unusable] = [true, 0];
    const { firstIndex, data, originMs = Number.NaN } = message;
    if (Math.abs(originMs - lastOriginMs) > JUMP_MS) session.restarted();
    lastOriginMs = originMs;
    deliver({ position: firstIndex + data.length / width - 1, data });
  };
}

/** Reads a message as the `text` driver reads lines. */
function textReceiver(options: MqttOptions, session: Session): Decode {
  const uncounted = clockFieldOf(options) === undefined;
  const marked: Session = { ...session, samples: (samples) => session.samples({ ...samples, uncounted }) };
  return decodeCounted(marked, countingOf(options), (sink) => {
    const rows = new RowReader(options, { address: options.topic, kind: 'messages' }, sink);
    return (payload) => {
      for (const text of linesOfMessage(payload)) rows.takeText(text);
    };
  });
}
