# Serves one model. It needs no cluster of silos: only the Secret distopt-token, and the model as a ConfigMap.
#   kubectl -n distopt create configmap distopt-model --from-file out/model.json
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: distopt
labels:
  - pairs: {app.kubernetes.io/name: distopt, app.kubernetes.io/component: serve}
    includeSelectors: true
resources: [serve.yaml]
