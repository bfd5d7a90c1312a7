# kubectl apply -k deploy/kubernetes
#
# All that a run needs to change is in this file. See docs/clusters.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: motefield

images:
  - name: motefield
    newName: motefield
    newTag: latest

configMapGenerator:
  - name: settings
    literals:
      - MOTEFIELD_NODES=9
      - MOTEFIELD_ARGS=scenario.toml
      # For `kubectl port-forward`. With 0.0.0.0, Prometheus can reach /metrics too.
      - MOTEFIELD_DASHBOARD_IP=127.0.0.1
  # The scenario, and each file that it names.
  - name: inputs
    files: [scenario.toml]
  - name: make-secret
    files: [make_secret.py]

resources: [namespace.yaml, secret.yaml, orchestrator.yaml, nodes.yaml, network.yaml]

replacements:
  - source: {kind: ConfigMap, name: settings, fieldPath: data.MOTEFIELD_NODES}
    targets:
      - select: {kind: Job, name: node}
        fieldPaths: [spec.completions, spec.parallelism]
