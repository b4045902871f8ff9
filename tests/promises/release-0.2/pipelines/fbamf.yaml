# Half of all samples turn black or white, and the fuzzy adaptive mean restores them.
input: ../samples/street.mp4
seed: 1
noise:
  - salt_pepper: {density: 50%}
filters:
  - fbamf: {max_size: 15, t1: 15, t2: 25}
output:
  path: ../out/fbamf.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/fbamf.csv
  measures: [psnr, iqi]
