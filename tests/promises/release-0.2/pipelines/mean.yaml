# The box mean, a baseline: it trades noise for blur.
input: ../samples/street.mp4
seed: 1
noise:
  - gaussian: {sigma: 10}
filters:
  - mean: {size: 3}
output:
  path: ../out/mean.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/mean.csv
  measures: [psnr, sharpness]
