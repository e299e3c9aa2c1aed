format_version: 1
arguments:
- --config-dir
- custom
- +experiment=toy
- replicates=4
- +method.both._target_=toy.both
- experiment.panels.mean.methods=[plain,faulty,both]
- method.faulty.share=0.5
versions:
  python: 3.11.7
  crrt: 0.1.0
  numpy: 2.4.6
  scipy: 1.17.1
  numba: 0.68.1
  scikit-learn: 1.9.1
  pandas: 3.1.2
  pyarrow: 26.0.1
  matplotlib: 3.11.2
  ray: 2.61.0
  hydra-core: 1.3.8
  mlflow: 3.18.2
replicates: 4
seed: 0
alpha: 0.05
output: results
only:
  panels: null
  values: null
  methods: null
experiment:
  name: toy
  title: A <i>toy</i>
  sweep:
    parameter: effect
    values:
    - 0
    - 0.5
    label: null
    log: false
    ordered: true
  panels:
    mean:
      scenario: shifted
      methods:
      - plain
      - faulty
      - both
      parameters: {}
      parameter: null
      values: null
  parameters: {}
  under_null:
    panels: null
    values:
    - 0
    methods: null
  measures:
  - rejection_rate
  guides: []
  claims:
  - text: There is power.
    checks:
    - panels: null
      values:
      - 0.5
      methods: null
      measure: rejection_rate
      minus: null
      over: null
      pool: []
      at_least: 0.1
      at_most: null
      holds: everywhere
    alpha: 0.05
scenario:
  shifted:
    _target_: toy.shifted
    n: 10
method:
  plain:
    _target_: toy.z_test
  faulty:
    _target_: toy.faulty
    fault: raise
    share: 0.5
  both:
    _target_: toy.both
