# The similarity based switching median. Try `similarity: noisy` to see it as the paper prints it.
input: ../samples/street.mp4
seed: 1
noise:
  - salt_pepper: {density: 30%}
filters:
  - nasbsm: {similarity: repaired}
output:
  path: ../out/nasbsm.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/nasbsm.csv
  measures: [psnr, ssim]
