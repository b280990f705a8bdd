/** `leadgate/messages`: what a subscriber needs, in Node or a browser. */
export { decodeBinaryFrame } from './binary.js';
export { type Command, commandSchema, type Reply, replySchema } from './commands.js';
export {
  type Frame,
  frameSchema,
  type InputsFrame,
  inputsFrameSchema,
  type VcgFrame,
  vcgFrameSchema,
} from './frames.js';
export {
  type Alert,
  type BeatMessage,
  beatSchema,
  eventSchema,
  type PatientEvent,
  type Vitals,
  vitalsSchema,
} from './monitoring.js';
export {
  type CalibrationReport,
  calibrationReportSchema,
  type GatewayStatus,
  gatewayStatusSchema,
  type PatientStatus,
  patientStatusSchema,
} from './status.js';
export { gatewayTopic, parseTopic, patientTopic } from './topics.js';
