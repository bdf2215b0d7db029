// What a user may say about a transaction, in a module or in a file of canned replies.
import { z } from 'zod';
import { messageOf } from '../../core/errors.js';

export const imsName = z.string().regex(/^[A-Z0-9@#$]{1,8}$/, 'expected 1 to 8 capitals, digits, @, # or $');

export const pattern = z.string().transform((source, context) => {
  try {
    return new RegExp(source);
  } catch (error) {
    context.addIssue({ code: 'custom', message: messageOf(error) });
    return z.NEVER;
  }
});

export const definitionFields = {
  mode: z.enum(['response', 'non-response', 'conversational', 'either']).optional(),
  recoverable: z.boolean().optional(),
  mid: imsName.optional(),
  modname: imsName.optional(),
  paging: z.enum(['demand', 'browse', 'auto']).optional(),
};
