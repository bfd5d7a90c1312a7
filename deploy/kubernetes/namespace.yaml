apiVersion: v1
kind: Namespace
metadata:
  name: motefield
  labels:
    pod-security.kubernetes.io/enforce: restricted
    pod-security.kubernetes.io/warn: restricted
---
# The account of the run's pods. It has no rights, and they get no token for it.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: run
automountServiceAccountToken: false
