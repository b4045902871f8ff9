# Half of all samples turn black or white. despeckle is told nothing, and fills them from the frames around.
input: ../samples/street.mp4
seed: 1
noise:
  - salt_pepper: {density: 50%}
filters:
  - despeckle: {effort: fast}
output:
  path: ../out/despeckle.mp4
  view: side_by_side
  overwrite: true
metrics:
  path: ../out/despeckle.csv
  measures: [psnr]
