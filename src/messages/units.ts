/** With its sign, to 0.01 mV, as ST levels are read. */
export function millivolts(uv: number): string {
  const hundredths = Math.round(uv / 10);
  return `${hundredths < 0 ? '−' : hundredths > 0 ? '+' : ''}${(Math.abs(hundredths) / 100).toFixed(2)}`;
}
