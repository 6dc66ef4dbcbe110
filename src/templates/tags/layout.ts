// Where white space between elements does not show, by the browsers' default styles (HTML §15.3).

const BLOCKS = new Set(
  `address article aside blockquote body caption col colgroup dd details dialog div dl dt fieldset figcaption figure footer
  form h1 h2 h3 h4 h5 h6 head header hgroup hr html legend li main menu nav ol optgroup option p pre search section summary
  table tbody td tfoot th thead tr ul`.split(/\s+/),
);

/** A name with a capital is no HTML, and counts as a block, as in a document of XML. */
export function isBlock(name: string): boolean {
  return BLOCKS.has(name) || /^[A-Z][a-z]/.test(name);
}

/** No white space shows between its children, whatever they are. */
export function isSpaceless(name: string): boolean {
  return name === 'head';
}
