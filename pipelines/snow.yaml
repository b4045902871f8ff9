# Heavy snow over the sample clip, and the filters for a snowy day at their defaults.
input: ../samples/street.mp4
seed: 1
noise:
  - snow: {density: 20%, wind: -0.3, size: 1}
filters:
  - weather
  - dehaze    # lifts the grey veil that real snow leaves; this clip has none, so it passes untouched
output:
  path: ../out/snow.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/snow.csv
  measures: [psnr, ssim]
