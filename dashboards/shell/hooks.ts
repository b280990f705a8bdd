import { createContext, type RefObject } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Bed, Waveform } from '../live/bed.js';
import type { Ward } from '../live/ward.js';

/** More than the widest strip, so that a view that takes over from another starts with a full page. */
const KEPT_S = 30;

export const WardContext = createContext<Ward | undefined>(undefined);

export const useWard = (): Ward => useContext(WardContext) as Ward;

/** Subscribes to a waveform for as long as the component is there and wants it. */
export function useWaveform(bed: Bed, waveform: Waveform, wanted = true, seconds = KEPT_S): void {
  const ward = useWard();
  useLayoutEffect(
    () => (wanted ? ward.watch(bed, waveform, seconds) : undefined),
    [ward, bed, waveform, seconds, wanted],
  );
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** An element's inner size in CSS pixels; zero until it has been laid out. */
export function useSize(element: RefObject<HTMLElement | null>): Size {
  const [size, setSize] = useState<Size>({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([{ contentRect }]) => setSize(contentRect));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, [element]);
  return size;
}

export function useIsOnScreen(element: RefObject<HTMLElement | null>): boolean {
  const [isOnScreen, setIsOnScreen] = useState(false);
  useLayoutEffect(() => {
    const observer = new IntersectionObserver((entries) => setIsOnScreen(entries[entries.length - 1].isIntersecting));
    if (element.current) observer.observe(element.current);
    return () => observer.disconnect();
  }, [element]);
  return isOnScreen;
}

/** Lets something that is set up once reach the value of the latest render. */
export function useLatest<Value>(value: Value): { current: Value } {
  const latest = useRef(value);
  latest.current = value;
  return latest;
}

/** Listens on the window with the component's latest listener. */
export function useWindowEvent<Name extends keyof WindowEventMap>(
  name: Name,
  listener: (event: WindowEventMap[Name]) => void,
): void {
  const latest = useLatest(listener);
  useLayoutEffect(() => {
    const relay = (event: WindowEventMap[Name]): void => latest.current(event);
    addEventListener(name, relay);
    return () => removeEventListener(name, relay);
  }, [name]);
}

/** Acts on single keys, unless something else has used the press: a field, a dialog or the browser. */
export function useShortcuts(actions: Readonly<Record<string, (event: KeyboardEvent) => void>>): void {
  useWindowEvent('keydown', (event) => {
    const { key, target, ctrlKey, metaKey, altKey, defaultPrevented } = event;
    const action = actions[key] ?? actions[key.toLowerCase()];
    const isTyping = target instanceof Element && target.matches('[type=text], [type=number], select, dialog *');
    if (!(isTyping || ctrlKey || metaKey || altKey || defaultPrevented)) action?.(event);
  });
}
