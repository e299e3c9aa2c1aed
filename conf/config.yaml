defaults:
  - executor: ray
  - cluster: slurm
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none
  - _self_

action: run
replicates: 100
seed: 0
alpha: 0.05
output: results
shard: null
only: {panels: null, methods: null, values: null, grid: {}}
retry_failed: false
settle: {minutes: 0}
replay: {replicate: null}
tracking: {enabled: true, uri: null, port: 5000}

hydra:
  job: {chdir: false}
  # The pipeline keeps its own record under `output`.
  output_subdir: null
  run: {dir: .}
  sweep: {dir: "${oc.env:CRRT_SWEEP_FOLDER,multirun}", subdir: .}
  help:
    app_name: python -m pipeline
    template: |
      Monte Carlo studies of conditional independence tests.

        python -m pipeline                                   list the experiments
        python -m pipeline +experiment=NAME [KEY=VALUE ...]  run one, or resume it
        python -m pipeline --multirun '+experiment=glob(*)'  run them all

      action= is run, estimate, status, report, replay, submit or dashboard.
      --config-dir DIR adds your own experiments. --cfg job prints the config.
      --hydra-help lists Hydra's other flags.

      Groups:

      $APP_CONFIG_GROUPS
      Keys:

      $CONFIG
