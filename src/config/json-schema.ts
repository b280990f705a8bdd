import type { Driver } from '../../drivers/driver.js';
import { commonDeviceKeys } from './devices.js';
import { type JsonSchema, jsonSchemaOf, keysAt, schemaAt } from './keys.js';
import type { KnownKeys } from './problems.js';
import { configSchema } from './schema.js';

/** The length of `patients[i].devices[j]`. */
const DEVICE_DEPTH = 4;

function deviceJsonSchema(driver: Driver): JsonSchema {
  const { $schema: _, ...own } = jsonSchemaOf(driver.options);
  return {
    ...own,
    properties: { driver: { const: driver.name }, ...jsonSchemaOf(commonDeviceKeys).properties, ...own.properties },
    required: ['driver', ...(own.required ?? [])],
  };
}

/** The configuration as JSON Schema, for editors. */
export function configJsonSchema(drivers: readonly Driver[]): JsonSchema {
  const schema = jsonSchemaOf(configSchema(drivers));
  (schemaAt(schema, ['patients', 0, 'devices']) as JsonSchema).items = { anyOf: drivers.map(deviceJsonSchema) };
  return { title: 'leadgate configuration', ...schema };
}

/** Inside a device, the keys are those of its driver. */
export function configKeys(drivers: readonly Driver[]): KnownKeys {
  return (path, read) => {
    const driver = drivers.find(({ name }) => name === read([...path.slice(0, DEVICE_DEPTH), 'driver']));
    return driver
      ? keysAt(deviceJsonSchema(driver), path.slice(DEVICE_DEPTH))
      : keysAt(configJsonSchema(drivers), path);
  };
}
