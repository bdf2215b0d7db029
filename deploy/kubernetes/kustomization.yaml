apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [gateway.yaml]
patches:
  - path: sna.yaml
images:
  - name: lu61-gateway
    newName: registry.example.com/lu61-gateway # built from the Dockerfile
    newTag: 0.1.0
configMapGenerator:
  - name: lu61
    files: [lu61.yaml, cluster.yaml] # and your copybooks
