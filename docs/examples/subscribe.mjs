// Prints a line for each frame. Needs the packages mqtt and leadgate.
//   node subscribe.mjs [mqtt://127.0.0.1:1883]
import { frameSchema, parseTopic } from 'leadgate/messages';
import mqtt from 'mqtt';

const client = await mqtt.connectAsync(process.argv[2] ?? 'mqtt://127.0.0.1:1883');

client.on('message', (topic, payload) => {
  const { patient } = parseTopic(topic);
  const frame = frameSchema.parse(JSON.parse(payload));
  const lead = frame.leads.II.filter((uv) => uv !== null); // null is a missing sample
  const peak = lead.length > 0 ? `${Math.max(...lead)} uV` : 'missing';
  const trust = frame.trusted ? 'trusted' : 'untrusted';
  console.log(`${patient} #${frame.seq} ${frame.source} ${trust}, peak of II ${peak}`);
});

await client.subscribeAsync('leadgate/+/patients/+/ecg');
