apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lu61
spec:
  serviceName: lu61-instances
  replicas: 2
  minReadySeconds: 10 # for a new pod to be handed its PUs before the next one stops
  selector:
    matchLabels: { app.kubernetes.io/name: lu61 }
  template:
    metadata:
      labels: { app.kubernetes.io/name: lu61 }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9061' }
    spec:
      terminationGracePeriodSeconds: 35 # preStop, limits.drainTimeout, and time to end the sessions
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        runAsGroup: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      affinity:
        podAntiAffinity:
          requiredDuringSchedulingIgnoredDuringExecution:
            - topologyKey: kubernetes.io/hostname
              labelSelector:
                matchLabels: { app.kubernetes.io/name: lu61 }
      containers:
        - name: gateway
          image: lu61-gateway
          args: [serve, --config, /config/lu61.yaml, --config, /config/cluster.yaml]
          env:
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            - { name: INSTANCE_URL, value: 'http://$(POD_IP):8061' }
          ports:
            - { name: http, containerPort: 8061 }
            - { name: probes, containerPort: 9061 }
          startupProbe: # the ports open when each link is up or has failed once
            httpGet: { path: /healthz, port: probes }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: probes }
            timeoutSeconds: 5
          readinessProbe: # no system counts: starts are queued while a host is down
            httpGet: { path: '/readyz?systems=', port: probes }
            periodSeconds: 2
            timeoutSeconds: 2
          lifecycle:
            preStop: # requests still come until every node has seen the pod leave the Service
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: config, mountPath: /config, readOnly: true }
            - { name: secrets, mountPath: /secrets, readOnly: true }
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: config, configMap: { name: lu61 } }
        - { name: secrets, secret: { secretName: lu61, defaultMode: 288 } } # 0440
        - { name: tmp, emptyDir: {} }
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        accessModes: [ReadWriteOnce]
        resources: { requests: { storage: 1Gi } }
---
apiVersion: v1
kind: Service
metadata:
  name: lu61
spec:
  selector: { app.kubernetes.io/name: lu61 }
  sessionAffinity: ClientIP # a conversation stays on the instance that began it
  ports:
    - { name: http, port: 8061, targetPort: http }
---
# Each instance by name, ready or not, for Prometheus and for `lu61 reload`.
apiVersion: v1
kind: Service
metadata:
  name: lu61-instances
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: { app.kubernetes.io/name: lu61 }
  ports:
    - { name: probes, port: 9061, targetPort: probes }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lu61
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/name: lu61 }
