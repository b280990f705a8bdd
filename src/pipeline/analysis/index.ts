export { type AlertLimits, alertLimitsSchema } from './alert-limits.js';
export type { AlertFacts } from './alert-rules.js';
export { type AlertChange, Alerts } from './alerts.js';
export { Analyser, type LeadMapping } from './analyser.js';
export type { ChannelInfo } from './contact.js';
