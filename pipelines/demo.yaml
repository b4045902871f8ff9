# `make demo`: lay snow and impulse noise over the sample clip, and let streamfilt find and remove both.
input: ../samples/street.mp4
seed: 1
noise:
  - snow
  - impulse: {density: 2%}
filters:
  - auto
output:
  path: ../out/demo.mp4
  view: side_by_side
  overwrite: true
metrics: ../out/demo.csv
report: ../out/demo.html
