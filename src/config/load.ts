import { dirname, resolve } from 'node:path';
import type { Driver } from '../../drivers/driver.js';
import { DRIVERS } from '../../drivers/registry.js';
import { createReplayDriver } from '../../drivers/replay/index.js';
import { createSimulatedDriver } from '../../drivers/simulated/index.js';
import { openRecord } from '../records/open.js';
import { asReference } from '../records/reference.js';
import { configKeys } from './json-schema.js';
import { checkSettings } from './problems.js';
import { configSchema } from './schema.js';
import type { Config } from './settings.js';
import { readYamlFile } from './yaml.js';

export interface ConfigOptions {
  /** Drivers of your own. One with a built-in name takes its place. */
  readonly drivers?: readonly Driver[];
}

function allDrivers(baseDir: string, own: readonly Driver[] = []): Driver[] {
  const replay = createReplayDriver(async (file, hints, referenceLeads) => {
    const record = await openRecord(resolve(baseDir, file), hints);
    return referenceLeads ? asReference(record, referenceLeads) : record;
  });
  const builtIn: Driver[] = [...DRIVERS, createSimulatedDriver(), replay];
  return [...builtIn.filter(({ name }) => !own.some((driver) => driver.name === name)), ...own];
}

/** Checks a configuration that a program has built. Relative paths start from the working folder. */
export function parseConfig(value: unknown, options: ConfigOptions = {}): Config {
  const baseDir = process.cwd();
  const drivers = allDrivers(baseDir, options.drivers);
  return { ...checkSettings(value, configSchema(drivers), configKeys(drivers)), baseDir, drivers };
}

/** Reads and checks a YAML configuration. Relative paths start from the file's folder. */
export async function loadConfig(path: string, options: ConfigOptions = {}): Promise<Config> {
  const baseDir = dirname(resolve(path));
  const drivers = allDrivers(baseDir, options.drivers);
  return { ...(await readYamlFile(path, configSchema(drivers), configKeys(drivers))), baseDir, drivers };
}
