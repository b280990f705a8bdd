import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { parseConfig } from '../config/load.js';
import { removeReferencesWhenDone, replayedPatients, SIMULATED_SPARE, simulatedPatients } from '../gateway/demo.js';
import { startGateway } from '../gateway/gateway.js';
import { prepareEngine } from './engine.js';
import { hintsOf, parseList, type RecordOptions, wholeNumber, withRecordOptions } from './record-options.js';
import { printAddresses, stopAndExit, stopRequested } from './serve.js';

interface DemoOptions extends RecordOptions {
  readonly beds: number;
  readonly record?: string;
  readonly inputs?: string[];
  readonly httpPort: number;
  readonly mqttPort: number;
  readonly mqttUrl?: string;
}

async function demo(options: DemoOptions): Promise<void> {
  const { beds, record, inputs, httpPort, mqttPort, mqttUrl } = options;
  if (inputs && !record) throw new Error('--inputs names channels of a record. Pass --record too.');
  const stopping = stopRequested();
  const patients = record ? await replayedPatients(beds, record, hintsOf(options), inputs) : simulatedPatients(beds);
  const dataDir = await mkdtemp(join(tmpdir(), 'leadgate-demo-'));
  process.on('exit', () => rmSync(dataDir, { recursive: true, force: true }));
  const mqtt = mqttUrl ? { url: mqttUrl } : { port: mqttPort };
  const ward = { patients, spares: record ? [] : [SIMULATED_SPARE] };
  const config = parseConfig({ gateway: 'demo', dataDir, logLevel: 'warn', http: { port: httpPort }, mqtt, ...ward });
  prepareEngine();
  const gateway = await startGateway(config, { portHints: { http: '--http-port', mqtt: '--mqtt-port' } });
  removeReferencesWhenDone(gateway);
  printAddresses(gateway, config.gateway);
  console.log('The measured leads stream first. After about 20 s of calibration the patches carry on alone.');
  if (beds === 1) gateway.events$.subscribe(({ event }) => event.type === 'calibration' && console.log(event.text));
  await stopping;
  await stopAndExit(gateway.stop);
}

export const command = withRecordOptions(
  new Command('demo')
    .option('--beds <n>', 'how many patients', wholeNumber(1, 2000), 1)
    .option('--record <file>', 'a 12-lead record to play in place of the simulated patient')
    .option(
      '--inputs <a,b,c>',
      "the record's channels that stand for the patches (default: V2-V1,V4-V3,V6-V5)",
      parseList,
    )
    .option('--http-port <port>', "the dashboard's port; 0 picks a free one", wholeNumber(0, 65535), 8080)
    .option('--mqtt-port <port>', "the embedded broker's port; 0 picks a free one", wholeNumber(0, 65535), 1883)
    .addOption(new Option('--mqtt-url <url>', 'publish to this broker instead').conflicts('mqttPort')),
).action(demo);
