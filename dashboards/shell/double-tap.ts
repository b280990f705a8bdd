/** Longer than the double click of any system, and shorter than it takes to read what has come under the finger. */
const WITHIN_MS = 600;
const NEAR_PX = 24;

/** A button that only moves the view, such as Later or Zoom in, may be pressed as fast as one likes. */
const isRepeatable = (control: Element): boolean => control.matches('[type=button]:not([data-command])');

/**
 * Drops the second press of a double tap. It would send a command twice, or reach whatever the first has brought under the
 * finger: the next alert's Acknowledge, or a button behind a dialog.
 */
export function ignoreDoubleTaps(): void {
  let first: { readonly click: MouseEvent; readonly control: Element } | undefined;

  function guard(click: MouseEvent): void {
    const control = click.target instanceof Element && click.target.closest('button, a');
    // A press of a key has no count of clicks.
    if (!control || click.detail === 0) return;
    const isSecond =
      first &&
      click.timeStamp - first.click.timeStamp < WITHIN_MS &&
      Math.hypot(click.clientX - first.click.clientX, click.clientY - first.click.clientY) < NEAR_PX;
    if (isSecond && !(control === first?.control && isRepeatable(control))) {
      click.preventDefault();
      click.stopPropagation();
    } else first = { click, control };
  }
  addEventListener('click', guard, { capture: true });
}
