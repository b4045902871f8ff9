# Run this with: streamfilt run pipeline.yaml
# Paths are relative to this file. `streamfilt stages` lists the filters and their parameters.
version: 1

input: input.mp4              # a video, a picture, a folder or pattern of pictures, a URL or camera:0
# input: {path: input.mp4, start: "0:10", duration: 5, reference: clean.mp4}

# noise:                      # add noise first, to see what a filter gains
#   - impulse: {density: 10%}

filters:
  - auto                      # finds impulses, rain or snow and sensor noise, and removes what it finds
  # - weather: {protect: [[0, 980, 1920, 100]]}     # x, y, width, height of a ticker to leave alone
  # - despeckle: {during: ["10-25", "1:30-2:00"]}   # only then; timecodes work too
  # - fuzzy_median: {method: B, t1: 15, t2: 30}

output:
  path: cleaned.mp4
  codec: auto                 # the input's codec, at a visually lossless quality
  view: result                # or side_by_side, split, removed
  overwrite: false

# metrics: cleaned.csv        # one row for each frame; .csv or .jsonl
# report: cleaned.html
