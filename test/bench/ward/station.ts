// The built station, as its command starts it.
import { Registry } from 'prom-client';
import { systemTime } from '../../../dist/drivers/time.js';
import { createLog } from '../../../dist/src/gateway/log.js';
import { accessSchema, httpSchema, mqttSchema } from '../../../dist/src/server/settings.js';
import { startStation } from '../../../dist/src/server/station/index.js';
import { reportUsage } from './wire.js';

const { url } = JSON.parse(process.argv[2]);
const [http, mqtt, access] = [httpSchema.parse({ port: 0 }), mqttSchema.parse({ url }), accessSchema.parse({})];
const log = createLog({ gateway: 'station', logLevel: 'error' });
const parts = { http, mqtt, access, log, baseDir: process.cwd(), time: systemTime, metrics: new Registry() };
reportUsage({ greeting: (await startStation(parts)).dashboardUrl });
