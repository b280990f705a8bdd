#!/bin/sh
# Builds leadgate from the sources in the working folder, and leaves only what it needs to run in the folder named.
set -eu
target=$1
npm ci --include=dev --ignore-scripts --no-audit --no-fund
npm run build
npm prune --omit=dev --ignore-scripts --no-audit --no-fund
mkdir -p "$target"
mv package.json LICENSE dist node_modules "$target"
