# Record the first camera, cleaned, until Ctrl-C: streamfilt run pipelines/webcam.yaml
# Or watch it and steer the filters:              streamfilt live --pipeline pipelines/webcam.yaml
input:
  path: camera:0    # `streamfilt cameras` lists them; camera:demo needs no hardware
  size: 1280x720
  rate: 30
filters:
  - auto
output: ../out/webcam.mp4
