# These hold only where the cluster's network plugin enforces them.
#
# Only nodes may connect to a pod here, and not to the broker or the dashboard.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: from-nodes
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: node}
      ports:
        - {port: 7400}
        # Stations, and the orchestrator for them, listen on ports that Linux chooses.
        - {port: 32768, endPort: 60999}
---
# A node may connect only to the run's pods, and to the cluster's name server.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: nodes-stay-in
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: node}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {}
    - to:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: kube-system}
      ports:
        - {port: 53, protocol: UDP}
        - {port: 53, protocol: TCP}
