# The name leads to the pod itself, since stations also connect to ports that are chosen later.
apiVersion: v1
kind: Service
metadata:
  name: orchestrator
spec:
  clusterIP: None
  # The pod is not ready until its sink has registered, nor after the sink has ended.
  publishNotReadyAddresses: true
  selector: {app.kubernetes.io/name: orchestrator}
  ports:
    - {name: registration, port: 7400}
    - {name: dashboard, port: 8400}
    - {name: mqtt, port: 1883}
---
# A bare pod, since a run cannot go on in another, and so that commands can name it.
apiVersion: v1
kind: Pod
metadata:
  name: orchestrator
  labels: {app.kubernetes.io/name: orchestrator}
  annotations: {kubectl.kubernetes.io/default-container: orchestrator}
spec:
  serviceAccountName: run
  enableServiceLinks: false
  restartPolicy: Never
  terminationGracePeriodSeconds: 60
  affinity:
    nodeAffinity:
      preferredDuringSchedulingIgnoredDuringExecution:
        - weight: 100
          preference:
            matchExpressions:
              - {key: motefield, operator: In, values: [results]}
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    seccompProfile: {type: RuntimeDefault}

  initContainers:
    # A ConfigMap's files are links into a hidden folder, from which Motefield takes nothing.
    - &container
      name: inputs
      image: motefield
      imagePullPolicy: IfNotPresent
      command: [sh, -c, cp -L /inputs/* /work]
      securityContext:
        allowPrivilegeEscalation: false
        capabilities: {drop: [ALL]}
        readOnlyRootFilesystem: true
      volumeMounts:
        - {name: inputs, mountPath: /inputs}
        - &work {name: work, mountPath: /work}

  containers:
    - <<: *container
      name: orchestrator
      # The shell splits MOTEFIELD_ARGS into words.
      command:
        - sh
        - -fc
        - exec python3 -P -m motefield.container orchestrator --out run --dashboard 8400 $MOTEFIELD_ARGS
      envFrom:
        - configMapRef: {name: settings}
      env:
        - &secret-file {name: MOTEFIELD_SECRET_FILE, value: /run/motefield/secret}
        - {name: MOTEFIELD_BROKER, value: 127.0.0.1}
      resources:
        requests: {cpu: 500m, memory: 256Mi}
      startupProbe: &probe
        exec: {command: [test, -e, /dev/shm/motefield-orchestrator]}
        periodSeconds: 2
        timeoutSeconds: 10
        failureThreshold: 300
      volumeMounts:
        - *work
        - &secret {name: secret, mountPath: /run/motefield, readOnly: true}

    - <<: *container
      name: sink
      command: [python3, -P, -m, motefield.container, sink]
      env: &beside-the-orchestrator
        - *secret-file
        # Not the loopback: the sink gives the nodes the address from which it registered.
        - name: MOTEFIELD_ORCHESTRATOR
          valueFrom:
            fieldRef: {fieldPath: status.podIP}
      startupProbe:
        <<: *probe
        exec: {command: [test, -e, /dev/shm/motefield-sink]}
      volumeMounts: [*work, *secret]

    - <<: *container
      name: broker
      command: [python3, -P, -m, motefield.container, broker]
      env: *beside-the-orchestrator
      startupProbe:
        <<: *probe
        exec: {command: [test, -e, /dev/shm/motefield-broker]}
      volumeMounts:
        - *secret
        - {name: broker, mountPath: /var/tmp}
        - {name: broker, mountPath: /tmp}

    # It outlives the run, since `kubectl cp` needs a container that is running.
    - <<: *container
      name: results
      command: [sh, -c, trap exit TERM; sleep infinity & wait]
      volumeMounts:
        - {name: work, mountPath: /work, readOnly: true}

  volumes:
    - name: inputs
      configMap: {name: inputs, defaultMode: 0755}  # one of them may be a program
    - name: secret
      secret: {secretName: motefield}
    - {name: work, emptyDir: {}}
    - {name: broker, emptyDir: {}}
