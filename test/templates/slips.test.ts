import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TemplateError, Views } from '../../src/templates/index.js';
import { checkProperty } from '../helpers/property.js';
import { SLIP_DATA, SLIP_FORMS, slipsOf } from '../helpers/template-slips.js';

test.for(Object.keys(SLIP_FORMS))('one typing slip in %s never sends what was guarded', (dialect) => {
  const views = new Views({ dialect });
  const { secret, guards, wrappers, others } = SLIP_FORMS[dialect];
  const beside = fc.array(fc.constantFrom(...others), { maxLength: 1 });
  const templates = fc
    .tuple(fc.constantFrom(...guards), fc.array(fc.constantFrom(...wrappers), { maxLength: 2 }), beside, beside)
    .map(([guard, around, before, after]) =>
      around.reduce((body, wrap) => wrap(body), [...before, guard(secret), ...after].join('\n')),
    );
  const outcomes = new Set();
  const outcomeOf = (text) => {
    try {
      return views.renderString(text, SLIP_DATA).includes('SECRET') ? `sent by ${JSON.stringify(text)}` : 'held back';
    } catch (error) {
      return error instanceof TemplateError ? 'refused' : error;
    }
  };
  const property = fc.property(templates, fc.array(fc.nat(), { minLength: 20, maxLength: 20 }), (text, picks) => {
    expect(outcomeOf(text)).toBe('held back');
    const slips = slipsOf(text);
    for (const pick of picks) {
      const outcome = outcomeOf(slips[pick % slips.length]);
      expect(['held back', 'refused']).toContain(outcome);
      outcomes.add(outcome);
    }
  });
  checkProperty(property, 100);
  expect(outcomes.size).toBe(2);
});
