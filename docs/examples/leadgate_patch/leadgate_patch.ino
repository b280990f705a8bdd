// One ECG channel for leadgate's `text` driver, from an AD8232 board: "counter,value" at 250 Hz.
// Run it from a battery, or behind a medical USB isolator.

const int SIGNAL_PIN = A0;
const int LEAD_OFF_PLUS_PIN = 10;
const int LEAD_OFF_MINUS_PIN = 11;
const unsigned long PERIOD_US = 4000;

unsigned long dueUs;
uint16_t counter = 0;  // Wraps at 65536.

void setup() {
  Serial.begin(115200);
  pinMode(LEAD_OFF_PLUS_PIN, INPUT);
  pinMode(LEAD_OFF_MINUS_PIN, INPUT);
  dueUs = micros();
}

void loop() {
  // Each deadline follows from the last, not from now, so printing does not slow the rate.
  const long lateUs = (long)(micros() - dueUs);
  if (lateUs < 0) return;
  dueUs += PERIOD_US;
  const uint16_t count = counter++;
  // A sample whose time has passed is skipped. The counter shows the gap.
  if (lateUs >= (long)PERIOD_US) return;

  const int value = analogRead(SIGNAL_PIN);
  Serial.print(count);
  Serial.print(',');
  if (digitalRead(LEAD_OFF_PLUS_PIN) || digitalRead(LEAD_OFF_MINUS_PIN)) Serial.println('!');
  else Serial.println(value);
}
