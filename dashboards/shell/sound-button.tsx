import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Alert } from '../../src/messages/monitoring.js';
import { Button } from './controls.js';
import { useWindowEvent } from './hooks.js';
import { prefer, preferences } from './preferences.js';

const CHIMES = {
  high: { beeps: 3, pitchHz: 880, everyMs: 4000 },
  medium: { beeps: 2, pitchHz: 660, everyMs: 10_000 },
  low: { beeps: 1, pitchHz: 520, everyMs: 30_000 },
} as const;

function chime(audio: AudioContext, priority: Alert['priority']): void {
  const { beeps, pitchHz } = CHIMES[priority];
  for (let beep = 0; beep < beeps; beep++) {
    const startS = audio.currentTime + 0.22 * beep;
    const tone = new OscillatorNode(audio, { type: 'triangle', frequency: pitchHz });
    const envelope = new GainNode(audio, { gain: 0 });
    envelope.gain.setValueCurveAtTime([0, 0.3, 0.3, 0.25, 0.15, 0], startS, 0.16);
    tone.connect(envelope).connect(audio.destination);
    tone.start(startS);
    tone.stop(startS + 0.16);
  }
}

/**
 * Sounds the most urgent unacknowledged alert, a new one at once. A browser may play nothing before a click, so a page that
 * had its sound on gets it back at the first one. Until it really plays, the button says so in words.
 */
export function SoundButton({ priority, alertId }: { priority?: Alert['priority']; alertId?: string }): VNode {
  const isWanted = preferences().sound === 'on';
  const [audio, setAudio] = useState<AudioContext>();
  const isOn = isWanted && audio?.state === 'running';
  useEffect(() => {
    const opened = isWanted ? new AudioContext() : undefined;
    setAudio(opened);
    return () => void opened?.close();
  }, [isWanted]);
  const resume = (): void => void (audio?.state === 'closed' || audio?.resume());
  useWindowEvent('click', resume);
  useWindowEvent('keyup', resume);
  useEffect(() => {
    if (!audio || !isOn || !priority) return undefined;
    chime(audio, priority);
    const timer = setInterval(chime, CHIMES[priority].everyMs, audio, priority);
    return () => clearInterval(timer);
  }, [isOn, priority, alertId]);

  return (
    <Button
      class={isOn ? 'plain square' : 'sound-off'}
      icon={isOn ? 'sound' : 'muted'}
      aria-label={isOn ? 'Sound is on. Turn it off' : undefined}
      title={isOn ? 'Sound is on. Turn it off' : undefined}
      onClick={() => prefer({ sound: isOn ? 'off' : 'on' })}
    >
      {!isOn && 'Sound is off. Turn it on'}
    </Button>
  );
}
