# Slanting rain over the sample clip, and the weather filter at its defaults.
input: ../samples/street.mp4
seed: 1
noise:
  - rain: {density: 12%, wind: 0.2}
filters:
  - weather
output:
  path: ../out/rain.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/rain.csv
  measures: [psnr, ssim]
