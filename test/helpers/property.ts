import fc from 'fast-check';

/** The share of a property's cases that runs. In .ci/run it is 1. */
export const SCALE = Number(process.env.PROPERTY_SCALE ?? 0.25);

/** Seeded, so that CI is repeatable. */
export function checkProperty(property, runs) {
  const seed = Number(process.env.PROPERTY_SEED ?? 20_261_221);
  return fc.assert(property, {
    seed,
    numRuns: Math.ceil(runs * SCALE),
    endOnFailure: !!process.env.CI,
  });
}
