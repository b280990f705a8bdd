// The baseline: a bare program that only serialises frames and publishes them with the mqtt client.
import mqtt from 'mqtt';
import { bedId, PACKET_MS, reportUsage, SLOTS, takeTurns } from './wire.js';

const { url, beds, frames, flatOut } = JSON.parse(process.argv[2]);
const client = await mqtt.connectAsync(url);
const topics = Array.from({ length: beds }, (_, bed) => `leadgate/floor/patients/${bedId(bed)}/ecg`);
let published = 0;

function publish(packet: number, bed: number) {
  const frame = frames[(packet + bed) % frames.length];
  frame.seq = packet;
  frame.t += PACKET_MS;
  client.publish(topics[bed], JSON.stringify(frame));
  published++;
}

reportUsage({ frames: () => published });
if (flatOut) {
  // Its best case: every bed at once, and again as soon as the broker has taken them.
  for (let packet = 0; ; packet++) {
    for (let bed = 0; bed < beds; bed++) publish(packet, bed);
    await new Promise((resolve) => client.stream.write(Buffer.alloc(0), () => setImmediate(resolve)));
  }
}
takeTurns((packet, slot) => {
  for (let bed = slot; bed < beds; bed += SLOTS) publish(packet, bed);
});
