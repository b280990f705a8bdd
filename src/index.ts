export * from '../drivers/index.js';
export { type ConfigOptions, loadConfig, parseConfig } from './config/load.js';
export type { Config } from './config/settings.js';
export { type Gateway, type GatewayOptions, startGateway } from './gateway/gateway.js';
export type { Changes } from './gateway/ward.js';
export * from './messages/index.js';
