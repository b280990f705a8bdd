import { z } from 'zod';

/** Ids are topic levels and folder names, so they hold nothing that could leave either. */
export const idSchema = z
  .string()
  .regex(
    /^[A-Za-z0-9](?:[\w.-]{0,62}[\w-])?$/,
    'up to 64 letters, digits, "-", "_" or ".", beginning with a letter or digit',
  );
