# Old film or tape: streamfilt run pipelines/film.yaml -i reel.mov -o reel_clean.mov --set noise=[]
# Dirt is drawn over the sample clip here. Leave `noise` out for your own footage.
input: ../samples/street.mp4
seed: 1
noise:
  - dirt: {count: 30}
filters:
  # Add `- denoise` below to take the grain out too.
  - dirt
output:
  path: ../out/film.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/film.csv
  measures: [psnr, ssim]
