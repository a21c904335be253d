// Packages that are only ES modules, which jest cannot load in its default mode.
import { Marked, marked } from 'marked';

marked.use({ renderer: { html: () => '' } });
const plain = new Marked({ gfm: false });

export const lambdas = {
  'a marked renderer': [(text) => marked.parseInline(text), 'a <b>b</b>', 'a b'],
  'an instance of Marked': [(text) => plain.parseInline(text), '~~a~~ <b>', '~~a~~ <b>'],
};
