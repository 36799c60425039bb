# papermill batch/velocities.ipynb report.ipynb -f series_job.yaml
series: [a.csv, b.csv]
read_options: {units: m}
settings:
  leave_out:
  - - A
    - ['2020-01-01T00:00:00', '2020-02-01T23:59:59']
  detect: false
end: '2021-01-01'
