// An alert, a status or a warning is one text for a nurse and an engineer alike, and is stored as such.

/** Follows a sentence with what only an engineer can use: a key, a path or the system's own words. */
export const technical = (text: string): string => `[Technical: ${text.replaceAll('[', '(').replaceAll(']', ')')}]`;

export const withoutTechnical = (text: string): string => text.replace(/ \[Technical: [^\]]*\]/g, '');
