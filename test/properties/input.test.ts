import fc from 'fast-check';
import { expect, test } from 'vitest';
import { echoing, inputCases, sendFields } from '../helpers/input-grammar.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp } from '../helpers/server.js';

const JSON_TYPE = { 'content-type': 'application/json' };

test.for(['zod', 'valibot', 'arktype'])('%s: a form or a query gives what the same value gives as JSON', (library) =>
  checkProperty(
    fc.asyncProperty(fc.noShrink(inputCases(library)), async ({ schema, samples }) => {
      let made;
      try {
        made = schema();
      } catch (error) {
        // arktype has no union of overlapping members that transform differently.
        fc.pre(!/indeterminate/.test(error.message));
        throw error;
      }
      const app = echoing(makeApp(), made);
      for (const { value, fields } of samples) {
        const expected = await (
          await app.fetch('/', { method: 'POST', body: JSON.stringify(value), headers: JSON_TYPE })
        ).json();
        expect(expected).toHaveProperty('value');
        for (const response of await sendFields(app, fields)) expect(await response.json()).toEqual(expected);
      }
    }),
    100,
  ),
);
