import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const here = fileURLToPath(new URL('.', import.meta.url));

/** A tsdown plugin that adds page.js and page.css, with their libraries inlined, to the build. */
export function bundlePage() {
  return {
    name: 'bundle-page',
    async generateBundle() {
      const { outputFiles, metafile } = await build({
        absWorkingDir: here,
        entryPoints: ['src/page/main.tsx', 'src/page/page.css'].map((path) => ({ in: path, out: 'page' })),
        outdir: 'out',
        bundle: true,
        minify: true,
        write: false,
        metafile: true,
        target: 'es2022',
        legalComments: 'none',
        // The page takes only its units from @threadfold/monitor; the terminal's part is shaken out.
        external: ['node:fs'],
      });
      for (const { path, text } of outputFiles) {
        const isScript = path.endsWith('.js');
        const source = isScript ? notices(Object.keys(metafile.inputs)) + text : text;
        this.emitFile({ type: 'asset', fileName: isScript ? 'page.js' : 'page.css', source });
      }
    },
  };
}

/** The licence of each library that was inlined, and of those that it has inlined itself. */
function notices(inputs) {
  const packageOf = (path) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(path)?.[0];
  const folders = new Set(inputs.map((path) => packageOf(resolve(here, path))).filter(Boolean));
  let text = '';
  for (const folder of folders) {
    const manifest = join(folder, 'package.json');
    const { name, version, dependencies = {} } = JSON.parse(readFileSync(manifest, 'utf8'));
    for (const needed of Object.keys(dependencies)) folders.add(packageOf(createRequire(manifest).resolve(needed)));
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    text += `/*! ${name} ${version}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n*/\n`;
  }
  // A browser reads CRLF as LF, and the script would then fail its own hash.
  return text.replaceAll('\r', '');
}
