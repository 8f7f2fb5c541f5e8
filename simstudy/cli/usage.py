"""The text of ``simstudy --help``."""

USAGE = """\
simstudy runs simulation studies, and checks published ones figure by figure.

Run a study
  simstudy scenario=mcshane_table2 [key=value ...]

  It prints the table of results and stores every replicate in results/<scenario>.
  Stop it whenever you like: the same command computes only what is missing.

Keys
  replicates=200              data sets in each cell (default: the paper's count)
  seed=7                      the same seed gives the same results, however the study is run
  'estimators=[naive,rc2]'    the methods to run
  params.sets=60              change a constant of the design
  'grid.corr_td=[0.5,0.83]'   run each of several values; every combination is a cell
  estimator.rc2.se=none       change a method's setting
  jobs=2                      worker processes (default: every core)
  out=DIR                     where to store the results

  Quote anything with brackets, or the shell may change it.

Long runs
  dry_run=true                count the work and estimate its time
  target_mcse.coverage95=0.005  run each cell until this Monte Carlo SE is reached
  time_limit=60               seconds that one fit may take
  shard=3/10                  the third of ten parts, for any scheduler's job array
  backend=slurm               submit a job array (slurm.tasks, .cpus, .time, .memory, .partition, .wait)
  backend=dask                run on a Dask cluster (dask.address)

Several studies at once
  simstudy --multirun scenario=mcshane_table2,mcshane_table3 seed=1,2

Other commands (each has its own --help)
  simstudy list [SCENARIO]    the scenarios and methods; or one scenario's parameters and settings
  simstudy status DIR         what is done, failed and missing, and how to finish
  simstudy replay DIR         rebuild one replicate, save its data, rerun an estimator
  simstudy report DIR         tables (text, Markdown, LaTeX, CSV), figures and one HTML page
  simstudy reproduce          regenerate every published table, and score them
  simstudy summarize FILE     the same measures and plots for another program's results
  simstudy solve scenario=X   the sample size, or other value, at which a measure reaches a goal
  simstudy fit FAMILY FILE    apply the papers' methods to your own data
  simstudy new NAME           write a small working study to edit

Options
  --cfg job                   print the whole configuration, and run nothing
  --config-dir DIR            your own scenario/ and estimator/ files (default: ./conf)
  --version

Results go to standard output, progress and warnings to standard error. The exit code is 0 on
success, 2 for a mistake in the input and 1 for anything else. A figure that differs from the
paper's is a finding, not a failure."""
