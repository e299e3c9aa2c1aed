format_version: 2
arguments:
- --config-dir
- custom
- +experiment=toy
- replicates=4
- experiment.panels.mean.methods=[plain,faulty,chatty,mean]
- method.faulty.share=0.5
- +method.chatty={_target_:toy.chatty,label:Chatty}
- +method.mean={_target_:toy.mean}
- +experiment.grid.shift=[0,1]
- +experiment.panels.truth={scenario:centred,methods:[mean]}
- +scenario.centred={_target_:toy.centred,n:5,_files_:[custom/experiment/toy.yaml]}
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
  grid: {}
settle:
  minutes: 0.0
experiment:
  name: toy
  title: A <i>toy</i>
  sweep:
    parameter: effect
    values:
    - 0
    - 0.5
    label: null
    phrase: null
    log: false
    ordered: true
  panels:
    mean:
      scenario: shifted
      methods:
      - plain
      - faulty
      - chatty
      - mean
      parameters: {}
      parameter: null
      values: null
      label: null
      description: null
    truth:
      scenario: centred
      methods:
      - mean
      parameters: {}
      parameter: null
      values: null
      label: null
      description: null
  parameters: {}
  under_null:
    panels: null
    values:
    - 0
    methods: null
    grid: {}
  grid:
    shift:
      values:
      - 0
      - 1
      label: null
      panels: null
      methods:
      - mean
      suffix: null
  measures:
  - name: rejection_rate
    label: null
  guides: []
  claims:
  - text: There is power.
    checks:
    - panels: null
      values:
      - 0.5
      methods: null
      grid: {}
      measure: rejection_rate
      minus: null
      over: null
      pool: []
      label: null
      at_least: 0.1
      at_most: null
      holds: everywhere
    alpha: 0.05
  description: null
scenario:
  shifted:
    _target_: toy.shifted
    n: 10
    _words_:
      description: ''
  centred:
    _target_: toy.centred
    n: 5
    _files_:
      custom/experiment/toy.yaml: 0f9ce50513428b54
    _words_:
      description: ''
method:
  plain:
    _target_: toy.z_test
    _words_:
      description: ''
  faulty:
    _target_: toy.faulty
    fault: raise
    share: 0.5
    _words_:
      description: ''
  chatty:
    _target_: toy.chatty
    _words_:
      description: ''
      label: Chatty
  mean:
    _target_: toy.mean
    _words_:
      description: ''
