/** The name that a page leaves with its browser in place of a login. */
export const SIGNED_OUT = 'signed-out';
