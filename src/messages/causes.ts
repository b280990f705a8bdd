/**
 * Why a request was refused, where the message names a flag, a key or a command. The message is for the command line
 * and for programs, and the page words the cause itself. A refusal whose message suits a nurse too needs none.
 */
export type Cause =
  | { readonly kind: 'invalid-field'; readonly field: string; readonly fault: 'empty' | 'too-long' | 'other' }
  | { readonly kind: 'file-empty' }
  | { readonly kind: 'file-too-large'; readonly mostBytes: number }
  | { readonly kind: 'unit-unknown' }
  | { readonly kind: 'rate-unknown' }
  | { readonly kind: 'rate-contradicted'; readonly rateHz: number }
  | { readonly kind: 'times-uneven' }
  | { readonly kind: 'leads-missing'; readonly missing: readonly string[]; readonly channels: readonly string[] }
  | { readonly kind: 'span-too-long'; readonly mostS: number }
  | { readonly kind: 'span-empty' }
  | { readonly kind: 'format-unfit' }
  | { readonly kind: 'stay-unreadable' }
  | { readonly kind: 'no-ward-reference' }
  | { readonly kind: 'alert-gone' }
  | { readonly kind: 'bed-occupied'; readonly subject: string }
  | { readonly kind: 'limit-range'; readonly key: string; readonly least: number; readonly most: number }
  | {
      readonly kind: 'limit-order';
      readonly key: string;
      readonly mustBe: string;
      readonly other: string;
      readonly otherValue: number | null;
    };

/** The body of a refused request, and part of a refused command's reply. */
export interface Refused {
  readonly error: string;
  readonly cause?: Cause;
}

/** Gives any error a cause: `new Error(message, because({ kind: … }))`. It is copied between threads with the error. */
export const because = (cause: Cause): ErrorOptions => ({ cause });

/** The cause of an error, or of one that it wraps. */
export function causeOf(error: unknown): Cause | undefined {
  if (error instanceof Error) return causeOf(error.cause);
  return (error as Partial<Cause> | undefined)?.kind ? (error as Cause) : undefined;
}
