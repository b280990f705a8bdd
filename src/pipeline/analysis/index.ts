export { type AlertLimits, alertLimitsSchema } from './alert-limits.js';
export { type AlertChange, Alerts } from './alerts.js';
export { Analyser, withoutStuckChannels } from './analyser.js';
export { type ChannelInfo, carriesSignal } from './contact.js';
export type { Beat, Heart } from './findings.js';
export { StMonitor } from './st.js';
