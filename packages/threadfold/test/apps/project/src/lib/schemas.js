import Ajv from 'ajv';
import { z } from 'zod';
import { z as z3 } from 'zod3';
import { LONGEST_NAME } from './constants.js';

const Name = z.string().max(LONGEST_NAME);
export const User = z.object({ name: Name, age: z.coerce.number().refine((age) => age >= 18) });
export const older = {
  User: z3.object({
    name: z3
      .string()
      .max(LONGEST_NAME)
      .transform((name) => name.length),
  }),
};

const ajv = new Ajv();
ajv.addFormat('upper', /^[A-Z]+$/);
export const isCode = ajv.compile({ type: 'string', format: 'upper' });
