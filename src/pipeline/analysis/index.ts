export { type AlertLimits, alertLimitsSchema } from './alert-limits.js';
export { type AlertChange, Alerts, keptAlertsSchema } from './alerts.js';
export { Analyser, withoutStuckChannels } from './analyser.js';
export { carriesSignal } from './contact.js';
export { type Beat, type ChannelInfo, UNSEEN_HEART } from './findings.js';
export { StMonitor, type StSource } from './st.js';
export { checkSt, type StCheck, stCheckSchema } from './st-check.js';
