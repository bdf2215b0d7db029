# Laid over /etc/lu61/lu61.yaml by lu61.service.
dataDirectory: /var/lib/lu61/data
http:
  probes: { host: 127.0.0.1, port: 9061 }
security:
  auditLog: /var/log/lu61/audit.log
