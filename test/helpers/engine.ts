/** The suite runs on the portable engine. docs/engines.md lists where that differs, and tests ask only there. */
export const PORTABLE = process.env.PICOVEB_ENGINE === 'node';
