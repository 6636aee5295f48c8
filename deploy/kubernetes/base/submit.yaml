# Trains on made-up data through the HTTP API: a check of each deployment, and a pattern for jobs of your own.
apiVersion: batch/v1
kind: Job
metadata:
  name: distopt-submit
spec:
  # It fails, and is tried again, until a silo is ready.
  backoffLimit: 10
  # A Job cannot be changed, so it must be gone before the next version is applied.
  ttlSecondsAfterFinished: 300
  template:
    metadata:
      labels: {app.kubernetes.io/component: submit}
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1654
        runAsGroup: 1654
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        - name: generate
          image: distopt:0.2.0
          args: [generate, --rows, "20000", --out, /scratch/sample.csv]
          resources: &resources
            requests: {cpu: 100m, memory: 256Mi}
            limits: {memory: 512Mi}
          securityContext: &confined
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts: &mounts
            - {name: scratch, mountPath: /scratch}
            - {name: tmp, mountPath: /tmp}
      containers:
        - name: train
          image: distopt:0.2.0
          args: [
            train, /scratch/sample.csv, --label, label, --require, "gap(positive_rate by group) <= 0.02", --set, shards=6,
            --model, linear, --set, holds_on=training,
            --cluster, "http://distopt:8080", --out, /scratch/out,
          ]
          env:
            - {name: DISTOPT_TOKEN, valueFrom: {secretKeyRef: {name: distopt-token, key: token}}}
          resources: *resources
          securityContext: *confined
          volumeMounts: *mounts
      volumes:
        - {name: scratch, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
