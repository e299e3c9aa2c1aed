# The main job on Kubernetes, through KubeRay. This file has not been run on a real cluster.
# Build an image that holds Python, `pip install .` of this project and, for KubeRay's probes, wget.
# Name it below, and create the volume claim. Only the head needs it: workers write nothing.
# authOptions needs KubeRay 1.5.1 or later, which makes the token and hands it to every pod.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: crrt-robust-unlabeled
spec:
  # KubeRay retries after any failure. Status 1 means that some rows failed, which a new cluster
  # would not mend, so a run that got as far as its report counts as done. The report lists them.
  entrypoint: >-
    python -m pipeline +experiment=robust_unlabeled executor.address=auto output=/results
    || (test $? -eq 1 && test -f /results/robust_unlabeled/report.html)
  submissionMode: HTTPMode  # The default mode would run the part after || in the submitter's shell.
  shutdownAfterJobFinishes: true
  backoffLimit: 3  # Each new attempt computes only the missing rows.
  rayClusterSpec:
    rayVersion: "2.61.0"  # The image's. With a token, KubeRay refuses none, or one before 2.52.
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0"}
      template:
        spec:
          containers:
            - name: head
              image: &image your-registry/crrt:latest
              env: &env [{name: RAY_USAGE_STATS_ENABLED, value: "0"}]
              resources:
                limits: {cpu: "2", memory: 4Gi}
              volumeMounts: [{name: results, mountPath: /results}]
          volumes:
            - name: results
              persistentVolumeClaim: {claimName: crrt-results}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 1
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                env: *env
                resources:
                  limits: {cpu: "4", memory: 4Gi}
