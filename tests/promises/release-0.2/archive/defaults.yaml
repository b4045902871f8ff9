noise: ['dirt', 'gaussian', 'impulse', 'rain', 'salt_pepper', 'snow', 'uniform']
filters: ['adaptive_median', 'auto', 'denoise', 'despeckle', 'dirt', 'fbamf', 'fuzzy_median', 'ifaf', 'mean', 'median', 'nafsm', 'nasbsm', 'otsu_median', 'weather']
output: {path: x.mkv, codec: ffv1}
metrics: x.csv
