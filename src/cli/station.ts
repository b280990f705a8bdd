import { dirname, resolve } from 'node:path';
import { Command } from 'commander';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { z } from 'zod';
import { systemTime } from '../../drivers/time.js';
import { checkSettings } from '../config/problems.js';
import { readYamlFile } from '../config/yaml.js';
import { createLog } from '../gateway/log.js';
import { accessSchema, checkProxy, httpSchema, mqttSchema } from '../server/settings.js';
import { startStation } from '../server/station/index.js';
import { wholeNumber } from './record-options.js';
import { stopAndExit, stopRequested } from './serve.js';

const stationSchema = z
  .strictObject({
    http: httpSchema.prefault({}),
    mqtt: mqttSchema.prefault({}),
    access: accessSchema.prefault({}),
  })
  .superRefine(checkProxy);

interface Options {
  readonly mqttUrl?: string;
  readonly httpPort?: number;
  readonly config?: string;
}

async function station({ mqttUrl, httpPort, config }: Options): Promise<void> {
  const file = config === undefined ? stationSchema.parse({}) : await readYamlFile(config, stationSchema);
  const url = mqttUrl ?? file.mqtt.url;
  if (url === undefined) throw new Error('Name the broker with --mqtt-url, or with mqtt.url in a --config file.');
  const { http, mqtt, access } = checkSettings(
    { ...file, http: { ...file.http, port: httpPort ?? file.http.port }, mqtt: { ...file.mqtt, url } },
    stationSchema,
  );
  const stopping = stopRequested();
  const metrics = new Registry();
  collectDefaultMetrics({ register: metrics });
  const { dashboardUrl, close } = await startStation({
    http,
    mqtt: { ...mqtt, url },
    access,
    baseDir: config === undefined ? process.cwd() : dirname(resolve(config)),
    log: createLog({ gateway: 'station', logLevel: 'info' }),
    time: systemTime,
    metrics,
  });
  console.log(`The station is running. It is not a certified medical device.

  Dashboard  ${dashboardUrl}
  MQTT       ${url}
`);
  await stopping;
  await stopAndExit(close);
}

export const command = new Command('station')
  .option('--mqtt-url <url>', 'the broker that the gateways publish to')
  .option('--http-port <port>', "the dashboard's port (default: 8080); 0 picks a free one", wholeNumber(0, 65535))
  .option('--config <file>', 'a YAML file with the keys http, mqtt and access, for logins and TLS')
  .action(station);
