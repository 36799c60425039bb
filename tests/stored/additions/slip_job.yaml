# papermill batch/slip_history.ipynb report.ipynb -f slip_job.yaml
series: [a.csv, b.csv]
read_options: {units: m}
fault: 20 40 5 60 40 0 20
settings: {rake: 90.0, basis_size: 5}
start: '2020-01-03'
trajectory:
  offsets:
  - [A, '2020-01-05T00:00']
method: nif
explorer:
  search:
    rake: 90.0
    offsets:
    - [A, '2020-01-05T00:00']
