import { readFileSync } from 'node:fs';
import { defineConfig, type Plugin } from 'vite';

/** Vite lists the licences of bundled code. The font's has to travel with it too. */
const fontLicence: Plugin = {
  name: 'font-licence',
  generateBundle() {
    const source = readFileSync(new URL(import.meta.resolve('@fontsource-variable/inter/LICENSE')));
    this.emitFile({ type: 'asset', fileName: 'font-license.txt', source });
  },
};

export default defineConfig({
  // Relative addresses let a reverse proxy serve the pages under any path.
  base: './',
  plugins: [fontLicence],
  build: {
    outDir: '../dist/dashboard',
    emptyOutDir: true,
    // The content security policy allows no font in a data: address.
    assetsInlineLimit: 0,
    modulePreload: false,
    license: { fileName: 'licenses.txt' },
  },
});
