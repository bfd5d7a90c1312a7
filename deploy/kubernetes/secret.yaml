# A Job makes the run's secret, so that none is kept in a file. The other pods start once it exists.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: make-secret
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: make-secret
rules:
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: make-secret
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: make-secret}
subjects:
  - {kind: ServiceAccount, name: make-secret}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: make-secret
spec:
  template:
    spec:
      serviceAccountName: make-secret
      restartPolicy: Never
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: make-secret
          image: motefield
          imagePullPolicy: IfNotPresent
          command: [python3, /script/make_secret.py]
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: script, mountPath: /script}
      volumes:
        - name: script
          configMap: {name: make-secret}
