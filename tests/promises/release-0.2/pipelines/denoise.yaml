# Sensor noise as in a dark room. denoise is told nothing: it measures the noise, and averages along motion.
input: ../samples/street.mp4
seed: 1
noise:
  - gaussian: {sigma: 15}
filters:
  - denoise
output:
  path: ../out/denoise.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/denoise.csv
  measures: [psnr, ssim]
