# The adaptive median, a baseline for the switching filters.
input: ../samples/street.mp4
seed: 1
noise:
  - salt_pepper: {density: 30%}
filters:
  - adaptive_median: {max_size: 15}
output:
  path: ../out/adaptive_median.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/adaptive_median.csv
  measures: [psnr, ssim]
