import type { Html } from '../../http/html.js';

export type AttributeValue = string | number | bigint | boolean | Date | Html | null | undefined;

/** Every attribute takes a string. Flags also take booleans, and counts numbers. */
type Of<Texts extends string, Flags extends string = never, Counts extends string = never> = {
  [Name in Texts]?: string | Html | null;
} & { [Name in Flags]?: boolean | string | null } & { [Name in Counts]?: number | string | null };

type GlobalTexts =
  | 'accesskey'
  | 'autocapitalize'
  | 'dir'
  | 'enterkeyhint'
  | 'id'
  | 'inputmode'
  | 'is'
  | 'itemid'
  | 'itemprop'
  | 'itemref'
  | 'itemtype'
  | 'lang'
  | 'nonce'
  | 'part'
  | 'role'
  | 'slot'
  | 'style'
  | 'title'
  | 'translate';
type GlobalFlags =
  'autofocus' | 'contenteditable' | 'draggable' | 'hidden' | 'inert' | 'itemscope' | 'popover' | 'spellcheck';

/** An array's names are joined by spaces, without those that are false or empty. */
type Classes = string | Html | null | readonly (string | false | null | undefined)[];

export type GlobalAttributes = Of<GlobalTexts, GlobalFlags, 'tabindex'> & {
  class?: Classes;
  cls?: Classes;
  /** `{ numColumns: 10 }` gives data-num-columns="10". */
  data?: Record<string, AttributeValue> | string;
  /** data-*, aria-* and your own. */
  [name: `${string}-${string}`]: AttributeValue;
  [handler: `on${string}`]: string | undefined;
};

type Link = 'href' | 'hreflang' | 'ping' | 'referrerpolicy' | 'rel' | 'target' | 'type';
type Size = 'width' | 'height';
type Submit = 'formaction' | 'formenctype' | 'formmethod' | 'formtarget' | 'popovertarget' | 'popovertargetaction';
type Fetch = 'crossorigin' | 'fetchpriority' | 'referrerpolicy';
type Media<Texts extends string = never, Flags extends string = never, Counts extends string = never> = Of<
  'src' | 'crossorigin' | 'preload' | Texts,
  'autoplay' | 'controls' | 'loop' | 'muted' | Flags,
  Counts
>;
type Field<Texts extends string = never, Flags extends string = never, Counts extends string = never> = Of<
  'form' | 'name' | Texts,
  'disabled' | Flags,
  Counts
>;
type Edit = Of<'cite' | 'datetime'>;
type Cell = Of<'abbr' | 'headers' | 'scope', never, 'colspan' | 'rowspan'>;
type Typed = 'autocomplete' | 'dirname' | 'placeholder';

/** What each tag has beside the global attributes. */
export interface OwnAttributes {
  a: Of<Link, 'download'>;
  area: Of<Link | 'alt' | 'coords' | 'shape', 'download'>;
  audio: Media;
  base: Of<'href' | 'target'>;
  blockquote: Of<'cite'>;
  button: Field<Submit | 'type' | 'command' | 'commandfor', 'formnovalidate', 'value'>;
  canvas: Of<never, never, Size>;
  col: Of<never, never, 'span'>;
  colgroup: Of<never, never, 'span'>;
  data: Of<never, never, 'value'>;
  del: Edit;
  details: Of<'name', 'open'>;
  dialog: Of<'closedby', 'open'>;
  embed: Of<'src' | 'type', never, Size>;
  fieldset: Field;
  form: Of<'action' | 'autocomplete' | 'enctype' | 'method' | 'name' | 'rel' | 'target', 'novalidate'>;
  html: Of<'xmlns'>;
  iframe: Of<'allow' | 'loading' | 'name' | 'referrerpolicy' | 'sandbox' | 'src' | 'srcdoc', 'allowfullscreen', Size>;
  img: Of<Fetch | 'alt' | 'decoding' | 'loading' | 'sizes' | 'src' | 'srcset' | 'usemap', 'ismap', Size>;
  input: Field<
    Submit | Typed | 'accept' | 'alt' | 'capture' | 'list' | 'pattern' | 'src' | 'type',
    'checked' | 'formnovalidate' | 'multiple' | 'readonly' | 'required',
    Size | 'max' | 'maxlength' | 'min' | 'minlength' | 'size' | 'step' | 'value'
  >;
  ins: Edit;
  label: Of<'for' | 'form'>;
  li: Of<never, never, 'value'>;
  link: Of<
    Link | Fetch | 'as' | 'blocking' | 'color' | 'imagesizes' | 'imagesrcset' | 'integrity' | 'media' | 'sizes',
    'disabled'
  >;
  map: Of<'name'>;
  meta: Of<'charset' | 'content' | 'media' | 'name' | 'property'>;
  meter: Of<never, never, 'high' | 'low' | 'max' | 'min' | 'optimum' | 'value'>;
  object: Of<'form' | 'name' | 'type', never, Size>;
  ol: Of<'type', 'reversed', 'start'>;
  optgroup: Of<'label', 'disabled'>;
  option: Of<'label', 'disabled' | 'selected', 'value'>;
  output: Of<'for' | 'form' | 'name'>;
  param: Of<'name' | 'value'>;
  progress: Of<never, never, 'max' | 'value'>;
  q: Of<'cite'>;
  script: Of<Fetch | 'blocking' | 'integrity' | 'src' | 'type', 'async' | 'defer' | 'nomodule'>;
  select: Field<'autocomplete', 'multiple' | 'required', 'size'>;
  slot: Of<'name'>;
  source: Of<'media' | 'sizes' | 'src' | 'srcset' | 'type', never, Size>;
  style: Of<'blocking' | 'media' | 'type'>;
  svg: Record<string, AttributeValue>;
  math: Record<string, AttributeValue>;
  td: Cell;
  template: Of<'shadowrootmode'>;
  textarea: Field<Typed | 'wrap', 'readonly' | 'required', 'cols' | 'maxlength' | 'minlength' | 'rows'>;
  th: Cell;
  time: Of<'datetime'>;
  track: Of<'kind' | 'label' | 'src' | 'srclang', 'default'>;
  video: Media<'poster', 'playsinline', Size>;
}

export type AttributesOf<Name extends string> = GlobalAttributes &
  (Name extends keyof OwnAttributes ? OwnAttributes[Name] : unknown);
