import type { Driver } from '../../drivers/driver.js';
import { commonDeviceKeys } from './devices.js';
import { type JsonSchema, jsonSchemaOf, keysAt, schemaAt } from './keys.js';
import type { KnownKeys } from './problems.js';
import { configSchema } from './schema.js';

function deviceJsonSchema(driver: Driver): JsonSchema {
  const { $schema: _, ...own } = jsonSchemaOf(driver.options);
  return {
    ...own,
    properties: { driver: { const: driver.name }, ...jsonSchemaOf(commonDeviceKeys).properties, ...own.properties },
    required: ['driver', ...(own.required ?? [])],
  };
}

function spareJsonSchema(driver: Driver): JsonSchema {
  const { required = [], ...device } = deviceJsonSchema(driver);
  return { ...device, required: ['name', ...required.filter((key) => key !== 'channels')] };
}

/** The configuration as JSON Schema, for editors. */
export function configJsonSchema(drivers: readonly Driver[]): JsonSchema {
  const schema = jsonSchemaOf(configSchema(drivers));
  const device = { anyOf: drivers.map(deviceJsonSchema) };
  (schemaAt(schema, ['patients', 0, 'devices']) as JsonSchema).items = device;
  (schemaAt(schema, ['spares']) as JsonSchema).items = { anyOf: drivers.map(spareJsonSchema) };
  Object.assign(schemaAt(schema, ['patients', 0, 'recording']) as JsonSchema, { type: ['object', 'boolean'] });
  const reference = { description: 'A 12-lead front end that serves every bed without one of its own', ...device };
  return { title: 'leadgate configuration', ...schema, properties: { ...schema.properties, reference } };
}

/** Inside a device, the keys are those of its driver. */
export function configKeys(drivers: readonly Driver[]): KnownKeys {
  return (path, read) => {
    // A device stands at `reference`, at `spares[i]` or at `patients[i].devices[j]`.
    const depth = path[0] === 'reference' ? 1 : path[0] === 'spares' ? 2 : 4;
    const driver = drivers.find(({ name }) => name === read([...path.slice(0, depth), 'driver']));
    return driver ? keysAt(deviceJsonSchema(driver), path.slice(depth)) : keysAt(configJsonSchema(drivers), path);
  };
}
