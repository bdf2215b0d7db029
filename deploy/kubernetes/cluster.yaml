# Laid over lu61.yaml in the cluster.
systems:
  IMSA:
    address: 192.0.2.1:2065 # the router
    dlsw:
      listen: { env: DLSW_LISTEN } # set by sna.yaml
    pus: # one for each pod; `lu61 definitions` prints what the host needs for them
      - idnum: '00101'
      - idnum: '00201'
dataDirectory: /data/gateway
redis:
  url: { file: /secrets/redis-url }
instances:
  url: { env: INSTANCE_URL }
http:
  host: 0.0.0.0
  port: 8061
  probes: { host: 0.0.0.0, port: 9061 }
security:
  callers:
    app:
      apiKey: { file: /secrets/api-key }
      scopes: ['service:*']
