// The baseline: a bare program that only serialises frames and publishes them with the mqtt client.
import mqtt from 'mqtt';
import { bedId, PACKET_MS, reportUsage, SLOTS, takeTurns } from './wire.js';

const { url, beds, frames } = JSON.parse(process.argv[2]);
const client = await mqtt.connectAsync(url);
const topics = Array.from({ length: beds }, (_, bed) => `leadgate/floor/patients/${bedId(bed)}/ecg`);
let published = 0;

takeTurns((packet, slot) => {
  for (let bed = slot; bed < beds; bed += SLOTS) {
    const frame = frames[(packet + bed) % frames.length];
    frame.seq = packet;
    frame.t += PACKET_MS;
    client.publish(topics[bed], JSON.stringify(frame));
    published++;
  }
});
reportUsage(() => published);
