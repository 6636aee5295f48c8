# Production on a bucket, with no shared volume. Set the image's name and the bucket to your own, and either bind a role to
# the ServiceAccount distopt-silo or create the Secret distopt-s3 with the AWS_* variables that the silos need.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../production]
patches:
  - patch: |
      apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: {name: distopt-store, namespace: distopt}
      $patch: delete
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: distopt-silo, namespace: distopt}
      spec:
        template:
          spec:
            containers:
              - name: silo
                env:
                  - {name: DISTOPT_STORE, value: "s3://your-bucket/distopt"}
                  - {name: DISTOPT_CACHE, value: /cache}
                  - {name: DISTOPT_CACHE_GB, value: "50"}
                  - {name: TMPDIR, value: /cache}
                # Optional, since a role for the pod's service account needs no keys.
                envFrom:
                  - secretRef: {name: distopt-s3, optional: true}
                # Room for the cache, and as much again for the rows that are being read.
                resources:
                  requests: {ephemeral-storage: 100Gi}
                volumeMounts:
                  - {mountPath: /store, $patch: delete}
                  - {name: cache, mountPath: /cache}
            volumes:
              - {name: store, $patch: delete}
              - {name: cache, emptyDir: {}}
