// A page as a Jinja site has it. Both engines read the same files, and keep what they compiled.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import nunjucks from 'nunjucks';
import { Views } from '../../dist/templates/index.js';
import { compareRenderers } from './measure.js';
import { data } from './pages.js';

const files = {
  'base.j2': `<!DOCTYPE html><html><head><title>{% block title %}Shop{% endblock %}</title></head>
<body>{% include "menu.j2" %}{% block body %}{% endblock %}</body></html>`,
  'menu.j2': `<nav>{% for name in ["orders", "stock", "staff"] %}<a href="/{{ name }}">{{ name|capitalize }}</a>{% endfor %}</nav>`,
  'admin.j2': `{% extends "base.j2" %}{% block title %}{{ title }} - {{ super() }}{% endblock %}
{% block body %}<main><h1>{{ title|upper }}</h1>{% block content %}{% endblock %}</main>{% endblock %}`,
  'parts.j2': `{% macro mail(address, kind="plain") %}<a class="{{ kind }}" href="mailto:{{ address }}">{{ address }}</a>{% endmacro %}`,
  'orders.j2': `{% extends "admin.j2" %}{% import "parts.j2" as parts %}
{% block content %}<p>{{ rows|length }} orders</p><table>
{% for row in rows %}<tr class="{{ "first" if loop.first else "row" }}"><td>{{ loop.index }}</td><td>{{ row.id }}</td>
<td>{{ row.name|trim|upper }}</td><td>{{ parts.mail(row.email|lower) }}</td><td>{{ row.state|default("open") }}</td>
<td>{% if row.note|length > 35 %}!{% endif %}{{ row.note|replace("front", "main") }}</td></tr>
{% else %}<tr><td>None</td></tr>{% endfor %}</table>{% endblock %}`,
};

export function measureRender(settings) {
  const root = mkdtempSync(join(tmpdir(), 'picoveb-render-'));
  try {
    for (const [name, text] of Object.entries(files)) writeFileSync(join(root, name), text);
    const theirs = new nunjucks.Environment(new nunjucks.FileSystemLoader(root), { autoescape: true }).getTemplate(
      'orders.j2',
      true,
    );
    return compareRenderers(
      { nunjucks: (values) => theirs.render(values), jinja: new Views({ root }).compile('orders.j2') },
      data,
      settings,
    );
  } finally {
    rmSync(root, { recursive: true });
  }
}
