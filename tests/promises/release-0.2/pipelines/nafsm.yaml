# The fuzzy switching median finds the two levels of the noise in the histogram.
input: ../samples/street.mp4
seed: 1
noise:
  - salt_pepper: {density: 30%}
filters:
  - nafsm: {t1: 10, t2: 30}
output:
  path: ../out/nafsm.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/nafsm.csv
  measures: [psnr, ssim]
