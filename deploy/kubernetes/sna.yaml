# The router knows a DLSw peer by its address and connects back to it, so each pod takes its node's.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: lu61
spec:
  template:
    spec:
      hostNetwork: true
      dnsPolicy: ClusterFirstWithHostNet
      nodeSelector:
        lu61/sna: 'true'
      containers:
        - name: gateway
          ports:
            - { name: dlsw, containerPort: 2065 }
          env:
            - name: NODE_IP
              valueFrom: { fieldRef: { fieldPath: status.hostIP } }
            - { name: DLSW_LISTEN, value: '$(NODE_IP):2065' }
