# A Job, so that the pods end with the run. A pod that fails or is deleted before then is replaced.
apiVersion: batch/v1
kind: Job
metadata:
  name: node
spec:
  # kustomization.yaml sets both to MOTEFIELD_NODES.
  completions: 0
  parallelism: 0
  # Failures count for each index. Otherwise one lost host would fail the Job, and end every pod.
  completionMode: Indexed
  backoffLimitPerIndex: 10
  template:
    metadata:
      labels: {app.kubernetes.io/name: node}
    spec:
      serviceAccountName: run
      enableServiceLinks: false
      restartPolicy: Never
      terminationGracePeriodSeconds: 5
      # By default, a pod stays on a lost host for five minutes.
      tolerations:
        - {key: node.kubernetes.io/unreachable, operator: Exists, effect: NoExecute, tolerationSeconds: 0}
        - {key: node.kubernetes.io/not-ready, operator: Exists, effect: NoExecute, tolerationSeconds: 0}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: node}
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: node
          image: motefield
          imagePullPolicy: IfNotPresent
          args: [node]
          env:
            - {name: MOTEFIELD_SECRET_FILE, value: /run/motefield/secret}
            # The host name lacks the end of the pod's name.
            - name: MOTEFIELD_NAME
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
          resources:
            requests: {cpu: 10m, memory: 40Mi}
          # A pod is ready once it has registered. This kind of probe then stops, and costs no more.
          startupProbe:
            exec: {command: [test, -e, /dev/shm/motefield-node]}
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 60
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
          volumeMounts:
            - {name: secret, mountPath: /run/motefield, readOnly: true}
            # For the files of `scheme = "program"`, which the orchestrator sends.
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secret
          secret: {secretName: motefield}
        - name: tmp
          emptyDir: {medium: Memory, sizeLimit: 128Mi}
