# Tamaru and Onizawa's experiment: 10% impulses in RGB, and the fuzzy median in raster order.
input: ../samples/street.mp4
color: rgb
seed: 1
noise:
  - impulse: {density: 0.1}
filters:
  - fuzzy_median: {method: B, t1: 15, t2: 30}
output:
  path: ../out/fuzzy_median.mp4
  view: side_by_side
  overwrite: true
metrics: ../out/fuzzy_median.csv
