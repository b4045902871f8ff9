# Fuzzy smoothing of sensor noise, in the colours as well as in the brightness.
input: ../samples/street.mp4
seed: 1
noise:
  - gaussian: {sigma: 10}
filters:
  - ifaf: {alpha: 5, iterations: 4, planes: all}
output:
  path: ../out/ifaf.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/ifaf.csv
  measures: [nmse, psnr, isnr]
