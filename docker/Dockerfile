# From the project's root: docker build -f docker/Dockerfile -t leadgate .
FROM node:20-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json tsconfig.json tsconfig.build.json LICENSE ./
COPY calibration calibration
COPY dashboards dashboards
COPY drivers drivers
COPY src src
COPY docker/build.sh ./
RUN sh build.sh ../app

FROM node:20-bookworm-slim
# `leadgate scan` lists serial ports through udevadm.
RUN apt-get update && apt-get install -y --no-install-recommends udev && rm -rf /var/lib/apt/lists/* \
    && install -d -o node -g node -m 700 /data
COPY --from=build /app /app
# See "A full ward" in docs/operations.md.
ENV NODE_ENV=production NODE_OPTIONS=--v8-pool-size=1
USER node
VOLUME /data
EXPOSE 8080
HEALTHCHECK CMD ["node", "-e", "fetch('http://127.0.0.1:8080/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["node", "/app/dist/src/cli/main.js"]
CMD ["run", "/etc/leadgate/leadgate.yaml"]
