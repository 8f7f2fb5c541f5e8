# Every key that a scenario file or the command line can set, with its default.
defaults:
  - _self_
  - scenario: ???
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# The study
generator: null # module.function or file.R:function, called as generate(rng, **params)
params: {} # its arguments, where they differ from its defaults
grid: null # parameter: [values], where every combination is a cell; or a list or a CSV file with a row for each
exclude: [] # combinations to leave out, each as {axis: value or [values], ...}; with "estimator", only for those
variants: {} # name: {parameter: value, ...}; together they form the grid axis "variant"
setup: null # module.function, called once for a cell as setup(rng, **params); its dict joins the arguments
common_random_numbers: [] # the axes along which cells have the same draws
family: null # the folder of conf/estimator/ whose estimators suit this generator's data
estimators: [] # the estimators to run, by name
estimator: {} # name: {setting: value}; with _target_: module.function, a new estimator; with grid, several
score: null # module.function, called after each fit as score(estimates, data, truth); returns {name: number}
replicates: 1000
seed: 1

# What reports show
title: null
aims: null
notes: [] # printed under the table: where the design departs from the paper's text
layout: {} # panels, rows, columns, measures, average, digits, mcse, labels, scale and more
measures: {} # name: module.function, for measures of your own
null_values: {} # target: the value that power tests, in place of zero
summaries: performance # or posterior: one analysis, reported by its posterior mean, SD and HPD limits
published: null # a CSV of printed figures to compare with; built-in scenarios have their own

# How it is run
jobs: null # worker processes; null takes every granted core
out: null # results folder; null gives results/<scenario>, renamed for a changed design or seed
progress: true
dry_run: false # only count the work and estimate its time
pilot: true # first try a replicate in this process, to catch mistakes before any work
time_limit: null # seconds that one fit may take
checkpoint_seconds: null # work between saves; null grows from 1 to 300 as the run goes on
on_code_change: stop # or recompute, or keep

# Precision instead of a count
target_mcse: {} # measure: the Monte Carlo SE at which a cell stops
batch: 200 # replicates between looks
max_replicates: null # the cap; null gives replicates, if you set that, or else 100,000

# Clusters
shard: null # i/n runs the i-th of n parts
backend: local # or slurm, or dask
slurm:
  tasks: 10 # parts of the job array
  cpus: 1 # for each task
  time: 60 # for each task: minutes, or as sbatch takes it (2:00:00, 1-12)
  memory: null # for each task, such as 4G
  partition: null
  account: null
  wait: false # true stays until the study is done and prints its table
  extra: {} # other sbatch options, such as {qos: long}
dask:
  address: null # of an existing cluster's scheduler; null starts a local cluster

hydra:
  job:
    name: simstudy
    chdir: false
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${sweep_folder:${out}}/_sweeps/${now:%Y%m%d-%H%M%S}
    subdir: .
