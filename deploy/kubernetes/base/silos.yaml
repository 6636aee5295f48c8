# Bind a cloud role to this account, and silos reach a bucket with no keys.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: distopt-silo
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: distopt-silo
spec:
  replicas: 3
  minReadySeconds: 10
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  selector:
    matchLabels: {app.kubernetes.io/component: silo}
  template:
    metadata:
      labels: {app.kubernetes.io/component: silo}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080", prometheus.io/path: /metrics}
    spec:
      serviceAccountName: distopt-silo
      # Silos find each other in Redis and never call Kubernetes. Service links would add stray DISTOPT_* variables.
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause below, the 45 s that a silo may take to hand its jobs over, and some to spare.
      terminationGracePeriodSeconds: 75
      securityContext:
        runAsNonRoot: true
        runAsUser: 1654
        runAsGroup: 1654
        fsGroup: 1654
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/component: silo}
      containers:
        - name: silo
          image: distopt:0.2.0
          args: [silo]
          env:
            - {name: DISTOPT_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
            - {name: DISTOPT_ADDRESS, valueFrom: {fieldRef: {fieldPath: status.podIP}}}
            - {name: DISTOPT_SILO_PORT, value: "11111"}
            # Clients come through the HTTP API, so there is no gateway.
            - {name: DISTOPT_GATEWAY_PORT, value: "0"}
            # The star stands for IPv4 and IPv6.
            - {name: DISTOPT_HTTP, value: "http://*:8080"}
            - {name: DISTOPT_STORE, value: /store}
            - {name: DISTOPT_REDIS, value: "distopt-redis:6379"}
            - {name: DISTOPT_LOG_FORMAT, value: json}
            - {name: DISTOPT_TLS_CERT, value: /tls/tls.crt}
            - {name: DISTOPT_TLS_KEY, value: /tls/tls.key}
            - {name: DISTOPT_TLS_CA, value: /tls/ca.crt}
            - {name: DISTOPT_TOKEN, valueFrom: {secretKeyRef: {name: distopt-token, key: token}}}
            - {name: DISTOPT_REDIS_PASSWORD, valueFrom: {secretKeyRef: {name: distopt-redis, key: password}}}
          ports:
            - {name: http, containerPort: 8080}
            - {name: silo, containerPort: 11111}
          # Orleans tries to join for 5 minutes, and must be left to.
          startupProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 3
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /health/live, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /health/ready, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Time for the Service to stop sending requests here.
            preStop:
              sleep: {seconds: 5}
          # No CPU limit: a throttled silo answers its peers' probes late, and they vote it dead.
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: store, mountPath: /store}
            - {name: tls, mountPath: /tls, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: store, persistentVolumeClaim: {claimName: distopt-store}}
        - {name: tls, secret: {secretName: distopt-tls}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: distopt
spec:
  selector: {app.kubernetes.io/component: silo}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: distopt-silo
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/component: silo}
