import type { JSX, VNode } from 'preact';
import type { Command } from '../../src/messages/commands.js';
import type { Bed } from '../live/bed.js';
import { useWard } from './hooks.js';
import { Icon, type IconName } from './icon.js';

type ButtonProps = JSX.IntrinsicElements['button'] & { icon?: IconName };

/** One that sends no form. */
export function Button({ icon, children, ...button }: ButtonProps): VNode {
  return (
    <button type="button" {...button}>
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

/** One that shows no words. Its tooltip has its name and the keys that press it. */
export function IconButton({ name, keys, ...button }: ButtonProps & { name: string; keys?: string }): VNode {
  return (
    <Button
      class="square"
      aria-label={name}
      aria-keyshortcuts={keys}
      title={keys ? `${name} (${keys})` : name}
      {...button}
    />
  );
}

type CommandProps = ButtonProps & { bed: Bed; sends: Command; done?: string };

/** Sends a command to a bed, where this user can. */
export function CommandButton({ bed, sends, done, disabled, ...button }: CommandProps): VNode {
  const ward = useWard();
  return (
    <Button
      {...button}
      data-command
      disabled={disabled || !ward.canCommand(bed)}
      onClick={() => ward.command(bed, sends, done)}
    />
  );
}
