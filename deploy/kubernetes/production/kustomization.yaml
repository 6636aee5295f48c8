# Set the image's name and the storage class to your own.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base]
images:
  - {name: distopt, newName: your-registry.example/distopt, newTag: 0.2.0}
replicas:
  - {name: distopt-silo, count: 4}
patches:
  - target: {kind: Deployment, name: distopt-silo}
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources
        value: {requests: {cpu: "4", memory: 8Gi}, limits: {memory: 8Gi}}
      # With no CPU limit a silo would start a thread for each of the node's cores.
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: DOTNET_PROCESSOR_COUNT, valueFrom: {resourceFieldRef: {resource: requests.cpu}}}
      - {op: replace, path: /spec/template/spec/topologySpreadConstraints/0/whenUnsatisfiable, value: DoNotSchedule}
      - {op: add, path: /spec/template/spec/topologySpreadConstraints/0/nodeTaintsPolicy, value: Honor}
      - {op: add, path: /spec/template/spec/topologySpreadConstraints/0/matchLabelKeys, value: [pod-template-hash]}
  # A class that offers ReadWriteMany, such as NFS or CephFS.
  - target: {kind: PersistentVolumeClaim, name: distopt-store}
    patch: |
      - {op: add, path: /spec/storageClassName, value: shared-files}
      - {op: replace, path: /spec/resources/requests/storage, value: 500Gi}
