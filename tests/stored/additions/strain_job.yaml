# papermill batch/strain_map.ipynb report.ipynb -f strain_job.yaml
velocities: field.txt
read_options: {columns: lon lat ve vn}
method: adaptive
region: [19.0, 21.0, 39.0, 41.0]
settings:
  exclude: ['0550', A@20/40]
  barriers:
  - - [20.0, 39.0]
    - [20.0, 41.0]
  - - [20.5, 39.0]
    - [20.5, 41.0]
step: [1.0e-05, 1.0e-05]
map_options:
  section:
  - [19.5, 40.0]
  - [21.0, 40.0]
polygon:
- [19.5, 39.7]
- [20.1, 39.7]
- [19.8, 40.3]
insar: [track]
insar_options:
  heading: ['-12']
explorer:
  drawn_barriers:
  - - [20.5, 39.0]
    - [20.5, 41.0]
  start: [19.5, 40.0]
  end: [21.0, 40.0]
  tracks:
  - - track
    - {heading: '-12'}
