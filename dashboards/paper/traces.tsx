import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { preferences } from '../shell/preferences.js';
import { useAnimation } from './animation.js';
import { Painter, type Scene } from './painter.js';
import type { Sheet } from './sheet.js';

interface TracesProps {
  sheet: Sheet;
  /** In device pixels. */
  pxPerMm: number;
  scene(nowMs: number): Scene;
}

/** A clear canvas on which a sheet's traces are kept up to date. */
export function Traces({ sheet, pxPerMm, scene }: TracesProps): VNode {
  const canvas = useRef<HTMLCanvasElement>(null);
  const painter = useRef<Painter | undefined>(undefined);
  const { theme } = preferences();
  useLayoutEffect(() => {
    painter.current = new Painter(canvas.current as HTMLCanvasElement, sheet, pxPerMm);
    // Sizing a canvas wipes it, and waiting for the next frame would show as a flicker.
    painter.current.paint(scene(performance.now()));
  }, [sheet, pxPerMm, theme]);
  useAnimation((nowMs) => painter.current?.paint(scene(nowMs)));
  return <canvas ref={canvas} class="traces" />;
}
