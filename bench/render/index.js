import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Eta } from 'eta';
import pug from 'pug';
import { Views } from '../../dist/templates/index.js';
import { compareRenderers } from './measure.js';
import { data, pages } from './pages.js';

function renderers() {
  const { pug: pugPage, eta: etaPage, ...ours } = pages;
  const eta = new Eta();
  const etaTemplate = eta.compile(etaPage);
  const all = { pug: pug.compile(pugPage, { compileDebug: false }), eta: (values) => eta.render(etaTemplate, values) };
  const root = mkdtempSync(join(tmpdir(), 'picoveb-render-'));
  const views = new Views({ root });
  for (const [dialect, page] of Object.entries(ours)) {
    writeFileSync(join(root, dialect), page);
    all[dialect] = views.compile(dialect, { dialect });
  }
  rmSync(root, { recursive: true });
  return all;
}

export const measureRender = (settings) => compareRenderers(renderers(), data, settings);
