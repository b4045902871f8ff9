# The Otsu median finds the near-black and near-white bands of the noise by itself.
input: ../samples/street.mp4
seed: 1
noise:
  - impulse: {density: 20%}
filters:
  - otsu_median: {ranges: refined, t3: 10}
output:
  path: ../out/otsu_median.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/otsu_median.csv
  measures: [psnr, mae]
