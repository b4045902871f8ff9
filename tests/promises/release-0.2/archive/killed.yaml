noise: [uniform]
filters: [median]
output: {path: x.mkv, codec: ffv1}
metrics: x.csv
