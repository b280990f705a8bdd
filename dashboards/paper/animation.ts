import { useLayoutEffect } from 'preact/hooks';
import { useLatest } from '../shell/hooks.js';

/** With more canvases than this, each is so small that its sweep moves about a pixel a frame, and 30 a second do. */
const CROWD = 16;
const CROWD_PERIOD_MS = 30;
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
  if (nowMs - drawnAtMs < Math.max(slowPeriodMs, animations.size > CROWD ? CROWD_PERIOD_MS : 0)) return;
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
