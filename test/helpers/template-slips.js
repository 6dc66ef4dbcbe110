// Valid templates that hold back the word SECRET, and every typing slip in them.

export const SLIP_DATA = { admin: false, guest: true, none: [], xs: [1, 2], id: 7, i: 1, f: 2, user: { admin: false } };

const indent = (text) => text.replace(/^/gm, '  ');

/** `guards` hold back their body, `wrappers` write theirs, and `others` stand beside them. */
export const SLIP_FORMS = {
  vweb: {
    secret: '<p>SECRET</p>',
    guards: [
      (body) => `@if admin {\n${body}\n}`,
      (body) => `@if (user.admin) {\n<hr>\n${body}\n}`,
      (body) => `@if admin\n${body}\n@end`,
      (body) => `@if guest {\nHello\n} @else {\n${body}\n}`,
      (body) => `@if guest\nHello\n@else\n${body}\n@endif`,
      (body) => `@if admin {\nHello\n} @else if admin {\n${body}\n}`,
      (body) => `@if admin\nHello\n@else if admin\n${body}\n@end`,
      (body) => `@if guest\nHello\n@else if guest\n${body}\n@end`,
      (body) => `@for x in none {\n${body}\n}`,
      (body) => `<!-- a -->\n@for x in none\n${body}\n@endfor\n<!-- b -->`,
      () => 'Hello @if admin { a SECRET } there',
      () => '@if guest { Hello } @else { SECRET }',
      () => '@if admin { Hello } @else if admin { SECRET }',
      () => '<p>@{admin ? "SECRET" : ""}</p>',
      () => '<li @if admin { class="SECRET" }>',
      () => '<script>\n@if admin {\nif (a) {\nb();\n}\nSECRET();\n}\n</script>',
      () => '<script>\n@if guest {\nb();\n} @else {\nSECRET();\n}\n</script>',
      () => '<style>\n@if admin {\n.SECRET { top: 0 }\n}\n</style>',
      () => '<pre>\n@if admin {\nSECRET\n}\n</pre>',
    ],
    wrappers: [
      (body) => `@if guest {\n${body}\n}`,
      (body) => `@for i in xs\n${body}\n@end`,
      (body) => `.card {\n${body}\n}`,
    ],
    others: ['<p>@id</p>', '@if guest { a }'],
  },
  diet: {
    secret: 'p SECRET',
    guards: [
      (body) => `- if (admin)\n${indent(body)}`,
      (body) => `- if (user.admin)\n  hr\n${indent(body)}`,
      (body) => `- if (guest)\n  p Hello\n- else\n${indent(body)}`,
      (body) => `- if (admin)\n  p Hello\n- else if (admin)\n${indent(body)}`,
      (body) => `- foreach (x; none)\n${indent(body)}`,
      (body) => `- if (admin) {\n${indent(body)}\n- }`,
      () => 'p #{admin ? "SECRET" : ""}',
      () => 'script\n  a();\n  - if (admin)\n    SECRET();',
      () => 'style\n  - if (admin)\n    .SECRET { top: 0 }',
    ],
    wrappers: [(body) => `div\n${indent(body)}`, (body) => `- foreach (i; xs)\n${indent(body)}`],
    others: ['p= id', 'ul\n  li a', 'p.\n  text'],
  },
  spice: {
    secret: '<p>SECRET</p>',
    guards: [
      (body) => `{% if(admin) %}\n${body}\n{% end %}`,
      (body) => `{% if(not guest) %}${body}{% end %}`,
      (body) => `{% if(guest) %}Hello{% else %}${body}{% end %}`,
      (body) => `{% if(guest) %}Hello{% elif(xs[0] == 1) %}${body}{% end %}`,
      (body) => `{% foreach(x; none) %}${body}{% end %}`,
    ],
    wrappers: [(body) => `{% if(guest) %}\n${body}\n{% end %}`, (body) => `{% foreach(i; xs) %}${body}{% end %}`],
    others: ['<p>{{ id }}</p>', '<style>p {width: 100%}</style>'],
  },
  hatter: {
    secret: '<p> SECRET',
    guards: [
      (body) => `if admin\n${indent(body)}`,
      (body) => `if user.admin\n  <hr/>\n${indent(body)}`,
      (body) => `if guest\n  <p> Hello\nelse\n${indent(body)}`,
      (body) => `if admin\n  <p> Hello\nelse if admin\n${indent(body)}`,
      (body) => `for x in none\n${indent(body)}`,
      (body) => `<div> if admin\n${indent(body)}`,
      (body) => `<ul> for x in none\n${indent(body)}`,
      () => 'if admin do <b> a </> <i> SECRET',
      () => '<p> if not(guest) then <b> SECRET',
      () => '<p> if guest then <b> a </> else <i> SECRET',
      () => '<p> if guest then print("a") else print("SECRET")',
      () => 'if admin then <b> "a"\nelse if admin then <i> SECRET',
      () => '<ul> for x in none do <li> SECRET',
    ],
    wrappers: [(body) => `<div>\n${indent(body)}`, (body) => `for i in xs\n${indent(body)}`],
    others: ['<p> id', '<ul>\n  <li> a b'],
  },
};

export function slipsOf(text) {
  const put = (at, length, added) => text.slice(0, at) + added + text.slice(at + length);
  const slips = [];
  for (let at = 0; at <= text.length; at++) {
    for (const added of ' ()[]{}') slips.push(put(at, 0, added));
    if (/[ ()[\]{}]/.test(text[at] ?? '')) slips.push(put(at, 1, ''));
  }
  for (const { 0: word, index } of text.matchAll(/\b(if|else|elif|for|foreach|in|end|endif|endfor|do|then|not)\b/g)) {
    for (let at = index; at < index + word.length; at++) {
      slips.push(
        put(at, 1, ''),
        put(at, 0, text[at]),
        put(at, 1, text[at].toUpperCase()),
        put(at, 1, 'd'),
        put(at, 1, 'o'),
      );
      if (at > index) slips.push(put(at - 1, 2, text[at] + text[at - 1]));
    }
  }
  return slips;
}
