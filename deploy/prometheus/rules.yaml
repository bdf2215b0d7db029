# For rule_files, with a scrape job named lu61. Every instance reports what is in Redis, so those rules take the maximum.
groups:
  - name: lu61
    rules:
      - alert: Lu61GatewayDown
        expr: up{job="lu61"} == 0 or absent(up{job="lu61"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'The gateway {{ $labels.instance }} cannot be scraped'
          description: 'Look at its process and its log.'
      - alert: Lu61SystemDown
        expr: lu61_system_state{state="down"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.system }} is down at {{ $labels.instance }}'
          description: 'Calls get 503 and starts wait. `lu61 systems` names the layer that fails.'
      - alert: Lu61SessionsBlocked
        expr: lu61_sessions_blocked > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Output over maxMessage keeps sessions with {{ $labels.system }} down'
          description: 'Raise maxMessage, or have the message dequeued on the host.'
      - alert: Lu61RedisDown
        expr: lu61_redis_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Redis does not answer {{ $labels.instance }}'
          description: 'No start or reply is taken until it does.'
      - alert: Lu61RedisNearlyFull
        expr: max by (job) (lu61_redis_memory_ratio) > 0.8
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'Redis uses {{ $value | humanizePercentage }} of its maxmemory'
          description: 'Look for a queue that nobody reads, or raise maxmemory.'
      - alert: Lu61UnitDamaged
        expr: max by (job) (lu61_uows{state="damaged"}) > 0
        labels: { severity: critical }
        annotations:
          summary: 'The partners of {{ $value }} units of work ended differently'
          description: '`lu61 uows` lists them. The data has to be put right by hand.'
      - alert: Lu61UnitInDoubt
        expr: max by (job) (lu61_uows{state="indoubt"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value }} units of work are in doubt'
          description: '`lu61 uows` lists them.'
      - alert: Lu61StartInDoubt
        expr: max by (job) (lu61_starts_indoubt) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'The host may or may not have {{ $value }} starts'
          description: '`lu61 starts indoubt` lists them. Look on the host before you resolve one.'
      - alert: Lu61StoreRestored
        expr: max by (job) (lu61_starts_restored) > 0
        labels: { severity: critical }
        annotations:
          summary: 'The store went back in time, and {{ $value }} starts wait for a decision'
          description: 'See "After a restore" in the runbook.'
      - alert: Lu61OutcomeUnknown
        expr: sum by (job, service, system) (increase(lu61_calls_total{outcome="unknown"}[5m])) > 0
        labels: { severity: warning }
        annotations:
          summary: 'Calls of {{ $labels.service }} on {{ $labels.system }} may or may not have run'
          description: 'Make this critical for services that update.'
      - alert: Lu61CallersWaiting
        expr: lu61_session_waiters > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Callers wait for sessions with {{ $labels.system }}'
          description: 'The host is slow, or there are too few sessions.'
      - alert: Lu61StartsBacklog
        expr: max by (job, system) (min_over_time(lu61_starts_queued[5m])) > 100
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} starts wait for {{ $labels.system }}'
          description: 'The system is down, or has too few recoverable sessions.'
      - alert: Lu61DeadLetters
        expr: max by (job) (lu61_starts_dead) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} starts have failed for good'
          description: '`lu61 dead-letters` lists them.'
      - alert: Lu61JobsFailed
        expr: max by (job, queue) (lu61_queue_jobs{state="failed"}) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} jobs on {{ $labels.queue }} have failed'
          description: 'See the console.'
      - alert: Lu61OutputUnrouted
        expr: max by (job) (lu61_queue_jobs{queue="lu61-unrouted",state="waiting"}) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} messages from a host name no return transaction'
          description: 'They are in the queue lu61-unrouted.'
      - alert: Lu61LogLinesLost
        expr: increase(lu61_log_lines_lost_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot write its {{ $labels.log }} log'
          description: 'Look for a full disk or a closed pipe.'
