apiVersion: apps/v1
kind: Deployment
metadata:
  name: distopt-serve
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    metadata:
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080", prometheus.io/path: /metrics}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1654
        runAsGroup: 1654
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: serve
          image: distopt:0.2.0
          # The folder's name is the model's.
          args: [serve, /models/model]
          env:
            - {name: DISTOPT_HTTP, value: "http://*:8080"}
            - {name: DISTOPT_LOG_FORMAT, value: json}
            - {name: DISTOPT_TOKEN, valueFrom: {secretKeyRef: {name: distopt-token, key: token}}}
          ports:
            - {name: http, containerPort: 8080}
          livenessProbe:
            httpGet: {path: /v2/health/live, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /v2/health/ready, port: http}
            periodSeconds: 5
          lifecycle:
            # Time for the Service to stop sending requests here.
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 1Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: model, mountPath: /models/model, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        # A ConfigMap holds 1 MiB. Mount a volume for a larger model.
        - {name: model, configMap: {name: distopt-model}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: distopt-serve
spec:
  ports:
    - {name: http, port: 8080, targetPort: http}
