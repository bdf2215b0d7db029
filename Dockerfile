# Untested: this file has never been built by a container engine.
FROM node:22-bookworm-slim AS build
WORKDIR /opt/lu61
COPY . .
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
# For the private Redis, which runs when the configuration names none.
RUN apt-get update && apt-get install -y --no-install-recommends redis-server && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/lu61
COPY --from=build /opt/lu61/package.json /opt/lu61/LICENSE /opt/lu61/NOTICE ./
COPY --from=build /opt/lu61/node_modules node_modules
COPY --from=build /opt/lu61/dist dist
COPY --from=build /opt/lu61/assets assets
COPY --from=build /opt/lu61/host host
COPY --from=build /opt/lu61/fixtures fixtures
RUN chmod +x dist/src/cli/main.js && ln -s /opt/lu61/dist/src/cli/main.js /usr/local/bin/lu61 \
  && install -d -o node -g node /data
USER node
# The host knows the gateway by what is in here, so it has to outlive the container.
VOLUME /data
WORKDIR /config
EXPOSE 8061
ENTRYPOINT ["lu61"]
CMD ["serve", "--data-dir", "/data"]
