# Real footage: streamfilt run pipelines/broadcast.yaml -i match.mp4 -o match_clean.mp4
# Dry shots pass untouched, and sound and subtitles are copied. The sample clip stands in for your own.
input: ../samples/street.mp4
filters:
  - weather:
      strength: 1
      # Burnt-in graphics survive without this. List the ones that must not change at all, as [x, y, width, height].
      protect:
        - [16, 16, 96, 32]
output:
  path: ../out/broadcast.mp4
  crf: 16
  overwrite: true
# The log shows which frames were changed, and by how much.
metrics: ../out/broadcast.csv
