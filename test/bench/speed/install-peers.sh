#!/bin/sh
# npm run bench:peers: installs what the table compares with into .peers/, which nothing else uses. It needs micromamba.
set -eu

# The last release, which `synthesize` and `evaluate` are compared with.
RELEASE=6cf6320

# wfdb 4.3 does not work with pandas 3.
[ -d .peers/python ] || micromamba create --yes --quiet --prefix "$PWD/.peers/python" --override-channels --channel conda-forge \
  sleepecg=0.5.9 neurokit2=0.2.13 wfdb=4.3 'pandas<3'

# Node-RED 5 needs Node 22.
[ -d .peers/node-red ] || npm install --prefix .peers/node-red --ignore-scripts --no-audit --no-fund node-red@4.1

mkdir -p .peers/release
git archive "$RELEASE" | tar -x -C .peers/release
cd .peers/release
npm ci --include=dev --ignore-scripts --no-audit --no-fund
npm run build:gateway
