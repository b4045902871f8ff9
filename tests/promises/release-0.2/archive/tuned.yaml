seed: 4
noise: [impulse: {density: 2%, seed: 1}]
filters:
  - despeckle: {effort: best}
  - fuzzy_median: {t1: 15, t2: 40, protect: [mask.png, 8x8+0+0]}
  - posterize
  - weather: {effort: fast, force: true, during: 0-0.04}
output: {path: x.mkv, codec: ffv1}
metrics: x.csv
