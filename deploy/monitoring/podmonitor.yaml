# For the Prometheus Operator, which ignores the pods' prometheus.io annotations. Add the labels that your Prometheus selects monitors by.
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: distopt
  namespace: distopt
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: distopt}
  # Silos and model servers have a port of this name, and the other pods do not.
  podMetricsEndpoints:
    - {port: http, path: /metrics}
