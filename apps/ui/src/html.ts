import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Report } from './report.ts';

/** The build puts the page's files beside this module. */
const asset = (name: string) => readFileSync(new URL(name, import.meta.url), 'utf8');
const hashOf = (text: string) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** The whole page as one document. A live one asks its server for newer reports, and may ask nothing of anyone else. */
export function pageHtml(report: Report, { live = false } = {}): string {
  const [script, style] = [asset('page.js'), asset('page.css')];
  const policy = [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    ...(live ? ["connect-src 'self'"] : []),
  ];
  // With no `<` in it, no name or error can end the element.
  const data = JSON.stringify(report).replaceAll('<', '\\u003c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>threadfold</title>
<style>${style}</style>
</head>
<body>
<noscript>This page needs JavaScript.</noscript>
<div id="page"></div>
<script id="report" type="application/json">${data}</script>
<script>${script}</script>
</body>
</html>
`;
}
