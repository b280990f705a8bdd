import type { z } from 'zod';
import { jsonSchemaOf, keysAt } from './keys.js';

type Path = readonly PropertyKey[];

/** The keys that are allowed at a path, for the message about one that is not. `read` gives the value at a path. */
export type KnownKeys = (path: Path, read: (path: Path) => unknown) => string[];

const MOST_PROBLEMS = 10;

const TYPES: Record<string, string> = {
  array: 'a list',
  boolean: 'true or false',
  int: 'a whole number',
  number: 'a number',
  object: 'keys with values',
  record: 'keys with values',
  string: 'text',
};

/** Values under these keys may be secrets, and never appear in a message. */
const SECRET = /pass|secret|token|url|key$|^access|^mqtt$/i;

/** `patients[0].devices[1].rateHz` */
function keyName(path: Path): string {
  const name = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
  return name.slice(1) || 'the configuration';
}

function valueAt(root: unknown, path: Path): unknown {
  return path.reduce((value, key) => (value as Record<PropertyKey, unknown> | undefined)?.[key], root);
}

function expectation(issue: z.core.$ZodIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return issue.message.startsWith('Invalid input') ? (TYPES[issue.expected] ?? issue.expected) : undefined;
    case 'invalid_value':
      return `${issue.values.length > 1 ? 'one of ' : ''}${issue.values.join(', ')}`;
    case 'invalid_format':
      return issue.message.replace(/^Invalid/, 'a valid');
    case 'too_small':
    case 'too_big': {
      const unit = { array: ' item(s)', string: ' character(s)' }[issue.origin as string] ?? '';
      if (issue.code === 'too_big') return `${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}${unit}`;
      return `${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${unit}`;
    }
    default:
      return undefined;
  }
}

function found(value: unknown, path: Path): string {
  if (value === undefined) return ', but the key is missing';
  if (value === null) return ', but the key has no value';
  if (typeof value === 'object' || path.some((key) => SECRET.test(String(key)))) return '';
  return `, but found ${JSON.stringify(value).slice(0, 60)}`;
}

function unknownKey(key: string, known: readonly string[]): string {
  const plain = (text: string): string => text.toLowerCase().replace(/[^a-z0-9]/g, '');
  const meant = known.find((each) => plain(each) === plain(key));
  if (meant) return `unknown key. Write it as ${meant}`;
  return known.length > 0 ? `unknown key. Expected one of ${known.join(', ')}` : 'unknown key';
}

function problemsOf(issue: z.core.$ZodIssue, root: unknown, knownKeys: KnownKeys): { path: Path; text: string }[] {
  const { path } = issue;
  if (issue.code === 'unrecognized_keys') {
    const known = knownKeys(path, (other) => valueAt(root, other));
    // `{password:secret}` and `{password: se,cret}` each make a key of the secret, and neither has a value.
    return issue.keys.map((key) =>
      valueAt(root, [...path, key]) === null || (!/^[\w.-]+$/.test(key) && SECRET.test(key))
        ? {
            path,
            text: 'an entry is not "key: value". Put a space after its colon, and quotes around a value with a comma',
          }
        : { path: [...path, key], text: unknownKey(key, known) },
    );
  }
  const expected = expectation(issue);
  if (expected) return [{ path, text: `expected ${expected}${found(valueAt(root, path), path)}` }];
  const isFragment = /^(an?|either|only|up to) /.test(issue.message);
  return [{ path, text: `${isFragment ? 'expected ' : ''}${issue.message.replace(/\.$/, '')}` }];
}

/** Parses settings, or throws what is wrong with them in plain words, a line for each key. */
export function checkSettings<T>(
  value: unknown,
  schema: z.ZodType<T>,
  knownKeys: KnownKeys = (path) => keysAt(jsonSchemaOf(schema), path),
  place: (path: Path) => string = () => '',
): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const lines = parsed.error.issues
    .flatMap((issue) => problemsOf(issue, value, knownKeys))
    .map(({ path, text }) => `${place(path)}${keyName(path)}: ${text}.`);
  const more = lines.length > MOST_PROBLEMS ? [`And ${lines.length - MOST_PROBLEMS} more.`] : [];
  throw new Error([...lines.slice(0, MOST_PROBLEMS), ...more].join('\n'));
}
