import { useLayoutEffect } from 'preact/hooks';
import { useLatest } from '../shell/hooks.js';

/** Every second frame of a 60 Hz screen, as on a bedside monitor. The browser's work grows with the frames, not with what changed. */
const PERIOD_MS = 30;
/** With more canvases than this, each is so small that half as many frames move its sweep by the same few pixels. */
const CROWD = 16;
const SLOW_FRAME_MS = 40;
const LONGEST_PERIOD_MS = 400;

const animations = new Set<{ current: (nowMs: number) => void }>();
let drawnAtMs = 0;
/** From the last drawing to the frame after it: what the browser needed to get it on screen. */
let costMs: number | undefined;

function animate(nowMs: number): void {
  requestAnimationFrame(animate);
  costMs ??= nowMs - drawnAtMs;
  // Browsers put drawing before messages. On a slow machine the messages must get their turn, or the view falls behind.
  const slowPeriodMs = costMs > SLOW_FRAME_MS ? Math.min(LONGEST_PERIOD_MS, 3 * costMs) : 0;
  if (nowMs - drawnAtMs < Math.max(slowPeriodMs, animations.size > CROWD ? 2 * PERIOD_MS : PERIOD_MS)) return;
  drawnAtMs = nowMs;
  costMs = undefined;
  for (const animation of animations) animation.current(nowMs);
}
requestAnimationFrame(animate);

/** Calls back when a frame is to be drawn. All canvases share one loop. */
export function useAnimation(draw: (nowMs: number) => void): void {
  const latest = useLatest(draw);
  useLayoutEffect(() => {
    animations.add(latest);
    return () => void animations.delete(latest);
  }, [latest]);
}
