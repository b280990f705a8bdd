export { carriesSignal } from '../../../calibration/beats/contact.js';
export { type Beat, UNSEEN_HEART } from '../../../calibration/beats/findings.js';
export { type AlertLimits, alertLimitsSchema } from './alert-limits.js';
export { type AlertChange, Alerts, keptAlertsSchema } from './alerts.js';
export { Analyser, areInputsSound, usableInputs } from './analyser.js';
export { type EpisodeChange, EpisodeLog } from './episode-log.js';
export { QtcWatch } from './qtc.js';
export { StMonitor, type StReading, type StSource } from './st.js';
